import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseStatus } from '../../lib/work/command/progress.ts';
import { eventually } from '../support/eventually.ts';
import { stillAlive } from '../support/processes.ts';
import { pageOf, percentOf, SoapJob } from '../support/soap.ts';
import { useSharedStack } from '../support/use-stack.ts';

const stack = useSharedStack();
const shell = () => new SoapJob(stack, 'Shell');
const withFiles = () => new SoapJob(stack, 'Resumable');

describe.concurrent('a command', () => {
  it('gets its arguments as they stand, with no shell between', async () => {
    const words = ['$(touch x)', 'a b; c', '*', "'", ''];
    const { result } = await shell().run({ script: 'printf "[%s]" "$@"; cat', words });
    expect(result).toBe(`${words.map((word) => `[${word}]`).join('')}from stdin`);
  });

  it('sees no credentials or other secrets', async () => {
    const { result } = await shell().run({ script: 'env' });
    const names = result.split('\n').map((line) => line.split('=')[0]);
    const ofTheShell = ['PWD', 'SHLVL', '_', 'OLDPWD'];
    const againstBuffering = [
      'PYTHONUNBUFFERED',
      'GFORTRAN_UNBUFFERED_PRECONNECTED',
      'LD_PRELOAD',
      '_STDBUF_O',
    ];
    expect(names.filter((name) => ![...ofTheShell, ...againstBuffering].includes(name)).sort()).toEqual([
      'BIDE_JOB_FOLDER',
      'GIVEN',
      'HOME',
      'LANG',
      'LD_LIBRARY_PATH',
      'PATH',
      'TMPDIR',
    ]);
  });

  it('runs in an empty folder of its own, which is removed afterwards', async () => {
    const { result } = await shell().run({ script: 'ls -A; pwd; mkdir a; touch a/b; chmod 500 a' });
    expect(result).toMatch(/^\/[^\n]+$/);
    await eventually(() => existsSync(result)).toBe(false);
  });

  it('gives outputs by pattern', async () => {
    const reply = await shell().run({ script: 'printf "n=1\\r\\nE=3\\nn=2.5\\nE=-4e2"' });
    expect(reply).toMatchObject({ numbers: ['1', '2.5'], energy: '-400' });
  });

  it('reports progress by a pattern, also on a line that it redraws', async () => {
    const job = shell();
    await job.start({ script: 'printf "1 of 4: meshing\\r3 of 4: solving\\r" >&2; sleep 600' });
    await eventually(async () => pageOf(await job.poll())).toMatch(/75%[\s\S]*solving/);
    await job.abort();
  });

  it('ends when it exits, not when its status file says 100', async () => {
    const job = withFiles();
    const gate = stack.gate();
    await job.start({
      script: `echo 100 > status; until [ -e ${gate.path} ]; do sleep 0.3; done; echo late > result`,
    });
    await eventually(async () => percentOf(await job.poll())).toBe(100);
    gate.open();
    expect((await job.end()).result).toBe('late');
  });

  it('fails with its exit code and the last lines of stderr', async () => {
    const { faultcode, faultstring } = await shell().run({
      script: 'seq 50 >&2; echo "no <licence>" >&2; exit 7',
    });
    expect(faultcode).toBe('soap:Server');
    expect(faultstring).toMatch(/^The job failed: sh exited with code 7\.\n42\n[\d\n]+no <licence>$/);
  });

  it('fails if it leaves no result', async () => {
    expect((await withFiles().run({ script: 'true' })).faultstring).toContain('without writing result');
  });

  it('has its result read as people save it', async () => {
    expect((await withFiles().run({ script: "printf '\\357\\273\\277done\\r\\n' > result" })).result).toBe(
      'done',
    );
    expect((await withFiles().run({ script: "printf 'caf\\351' > result" })).result).toBe('café');
  });

  it('does not wait for a child that it left behind', async () => {
    const { result } = await shell().run({ script: 'sleep 600 & echo $!' });
    await eventually(() => stillAlive([Number(result)])).toEqual([]);
  });
});

// Among many, a program may be lowered, and then miss the second that it gets to stop in.
describe('a command that has its worker to itself', () => {
  const alone = useSharedStack('alone');

  it.each(['Shell', 'Boxed'])(
    'is ended by an abort of %s: SIGTERM first, then SIGKILL, children too',
    async (service) => {
      const job = new SoapJob(alone, service);
      const trace = alone.trace();
      const script = `trap 'echo TERM >> "$1"' TERM
      (trap '' TERM; exec sleep 600) & echo $! >> "$1"
      perl -MPOSIX -e 'setsid; sleep 600' & echo $! >> "$1"
      echo $$ >> "$1"; while :; do sleep 0.1; done`;
      await job.start({ script, words: [trace.path] });
      await eventually(() => trace.lines().length).toBe(3);
      const pids = trace.lines().map(Number);
      expect(stillAlive(pids)).toHaveLength(3);
      expect(await job.abort()).toEqual({ success: 'true' });
      await eventually(() => stillAlive(pids)).toEqual([]);
      expect(trace.lines().at(-1)).toBe('TERM');
      expect((await job.poll()).faultstring).toBe('The job was cancelled.');
    },
  );
});

it.each([
  ['42\n', { percent: 42 }],
  [' 42.5 % refining\r\n', { percent: 42.5, message: 'refining' }],
  ['42,5', { percent: 42.5 }],
  ['7\nreading', { percent: 7, message: 'reading' }],
  ['', undefined],
  ['\0\0', undefined],
  ['4.', undefined],
  ['101', undefined],
  ['-1', undefined],
])('reads the status file %j as %j', (text, reading) => {
  expect(parseStatus(text)).toEqual(reading);
});
