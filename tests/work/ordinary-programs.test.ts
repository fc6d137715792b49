// Programs that were not written for Bide. What needs Python or a compiler is in the interop suite.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { useWorkFolder } from '../support/cli.ts';
import { serve } from '../support/server.ts';
import { useSharedStack } from '../support/use-stack.ts';
import { waysToRun } from '../support/ways.ts';

const stack = useSharedStack();
const work = useWorkFolder();
const at = (name, content) => `@${work.write(name, content)}`;

describe.concurrent.each(Object.entries(waysToRun(stack, work)))('over %s, a program', (_, run) => {
  const print = (script, rest) => run('Printer', { script, ...rest });
  const strict = (script) => run('Strict', { script, label: 'x' });
  const keep = (script, rest) => run('Keeper', { script, ...rest });

  it('can open its standard streams by name, and print through a child that outlives it', async () => {
    const { outputs, log } = await print(`set -e; exec > >(sleep 0.3; cat); echo header
      echo result >/dev/stdout; echo warning >/dev/stderr; sort /dev/stdin | dd of=/dev/stdout status=none; echo footer`);
    expect(outputs.text).toBe('header\nresult\napple\npear\nfooter');
    expect(log).toMatch(/^warning$/m);
  });

  it('has a file on stdin, and a group of arguments only if all of it is there', async () => {
    const script = 'tr a-z A-Z </dev/stdin; echo "$@"';
    const [whole, bare] = await Promise.all([
      print(script, { feed: at('feed', 'hello\n'), seed: 0 }),
      print('echo "$@"'),
    ]);
    expect([whole.outputs.text, bare.outputs.text]).toEqual(['HELLO\n--seed 0 last', 'last']);
  });

  it('is not started with an argument that is undefined', async () => {
    expect((await run('Strict', { script: 'true' })).error).toMatch(
      /Argument 4 of sh is undefined, because label was not given.*\['--label', input\.label\]/,
    );
  });

  it('can make a Unix socket two levels below its folder', async () => {
    const path = "process.env.TMPDIR + '/pymp-12345678/listener-12345678'";
    const listen = `net.createServer().listen(${path}, () => { console.log(fs.existsSync(${path})); process.exit(); })`;
    expect((await print(`mkdir pymp-12345678; '${process.execPath}' -e "${listen}"`)).outputs.text).toBe(
      'true',
    );
  });

  it('gives a long line whole, a number in bold, and one as Fortran prints it', async () => {
    const { outputs, log } = await print(
      `printf 'ACGT%.0s' $(seq 7500); printf '\\n\\033[32mscore:\\033[0m \\033[1m1.5D-03\\033[0m\\ncount: 4.2E+01\\ncaf\\351'; exit 3`,
    );
    expect(outputs).toMatchObject({ reads: ['ACGT'.repeat(7500)], score: 0.0015, count: 42 });
    expect(outputs.text).toMatch(/\nscore: 1\.5D-03\ncount: 4\.2E\+01\ncafé$/);
    expect(log).not.toContain('\x1b');
  });

  it('does not lose its other outputs to a number that is not finite', async () => {
    const [optional, required] = await Promise.all([
      print('echo score: NaN; echo count: -inf'),
      strict('touch out; echo E=inf'),
    ]);
    expect(optional.outputs).toEqual({ text: 'score: NaN\ncount: -inf', reads: [] });
    expect(optional.log).toContain(
      'The output score is "NaN", which is not a finite number, and is left out.',
    );
    expect(required.error).toMatch(/energy is "inf", which is not a finite number.*\.optional\(\)/);
  });

  it('shows the progress of a line that is not finished, and leaves only its last state', async () => {
    const seen = join(work.folder, crypto.randomUUID());
    const script = `seen() { until [ -e ${seen}$1 ]; do sleep 0.3; done; }
      { for n in $(seq 25); do printf '\\rbar %s%%' $n; done; seen 25
      printf '\\b\\b\\b75%%'; seen 75; printf '\\n\\033[1;31mERROR\\033[0m no convergence\\n'; } >&2; exit 1`;
    const { percents, error, log } = await run('Printer', { script }, (percent) =>
      writeFileSync(seen + percent, ''),
    );
    expect(percents).toEqual(expect.arrayContaining([25, 75]));
    expect(error).toBe('The job failed: bash exited with code 1.\nbar 75%\nERROR no convergence');
    expect(log).not.toContain('bar 24');
  });

  it.each([
    ['echo no material; exit 201', 'sh exited with code 201.\nno material'],
    ['echo no material', 'without writing out*, which holds result.\nno material'],
    ['touch out; echo no material', 'a line that matches /^E=(.+)/, which holds energy.\nno material'],
    ['touch out; echo E=high', 'energy must be a number, but was "high".\nE=high'],
    ['touch out.1 out.2', 'result takes one file, but out* has 2 matches: out.1, out.2.'],
    [
      'mkdir out.zarr; echo E=1',
      '"out.zarr" is a folder, but result takes a file. Make result a directory().',
    ],
  ])('that runs %j fails with the cause and its last words', async (script, words) => {
    expect((await strict(script)).error).toContain(words);
  });

  it('gives the one match of a pattern, and has its command line in the log, without secrets', async () => {
    const { saved, log } = await strict("printf 'x' >out.gz\necho E=1");
    expect(saved()).toEqual({ 'out.gz': 'x' });
    expect(log.split('\n')[0]).toBe(
      `$ sh -c $'printf \\'x\\' >out.gz\\necho E=1' --label x --key '[SOLVER_KEY]'`,
    );
  });

  it('has a path in its log that is also the value of a variable about credentials', async () => {
    expect((await print('true 2>/dev/null')).log).toContain('2>/dev/null');
  });

  it("gets files under the caller's names, side by side, and never two of one name", async () => {
    const names = ['roads.shp', 'roads.dbf', 'печень 1.fq.gz', '-rf'];
    const { outputs } = await keep('echo "$@"; cat "$@"', {
      named: names.map((name) => at(`named/${name}`, `${name};`)),
    });
    expect(outputs.text).toBe(
      `inputs/roads.shp inputs/roads.dbf inputs/печень_1.fq.gz inputs/rf\n${names.join(';')};`,
    );
    expect((await keep('true', { named: [at('a/x.fq', 'a'), at('b/x.fq', 'b')] })).error).toContain(
      'Two files of named would both be called x.fq.',
    );
  });

  it('finds companions beside a file, and gives its own along with an output', async () => {
    work.write('bam/s.bam.bai', 'index ');
    work.write('bam/s.dict', 'dict');
    const script = 'ls inputs; cat "$1.bai" inputs/reads.dict >sorted.bam.bai; cp "$1" sorted.bam';
    const { outputs, saved } = await keep(script, { reads: at('bam/s.bam', 'data') });
    expect(outputs.text).toBe('reads.bam\nreads.bam.bai\nreads.dict');
    expect(saved()).toEqual({ 'sorted.bam': 'data', 'sorted.bam.bai': 'index dict' });
    expect((await keep('true', { reads: at('lone.bam', '') })).error).toContain(
      'reads needs "lone.bam.bai" beside it',
    );
  });

  it('gets what a browser would save of a URL, with the companions beside where it leads', async () => {
    using server = await serve(({ url, headers }, response) => {
      if (url === '/get' && headers.cookie !== 'seen=1')
        response.writeHead(302, { 'set-cookie': 'seen=1; HttpOnly', location: '/get' }).end();
      else if (url === '/get')
        response
          .writeHead(200, {
            'content-encoding': 'gzip',
            'content-disposition': "attachment; filename*=UTF-8''%C3%A5.json",
          })
          .end(gzipSync('[1]'));
      else if (url === '/latest') response.writeHead(302, { location: '/v2/s.bam' }).end();
      else response.writeHead(url.startsWith('/v2/s.bam') ? 200 : 404).end(url);
    });
    const inputs = { named: `${server.url}/get`, table: `${server.url}/get`, reads: `${server.url}/latest` };
    expect((await keep('echo "$@"; cat "$@" "$3.bai"', inputs)).outputs.text).toBe(
      'inputs/å.json inputs/table.json inputs/reads.bam\n[1][1]/v2/s.bam/v2/s.bam.bai',
    );
  });

  it('takes and gives a folder, with hidden files, empty folders and links', async () => {
    work.write('tree/only/.zgroup', '{}');
    mkdirSync(join(work.folder, 'tree/only/empty'), { recursive: true });
    const { outputs, saved } = await keep(
      'cp -R "$1" store.zarr; ln -s only/.zgroup store.zarr/link; echo "$1"',
      { tree: '@tree/' },
    );
    expect(outputs.text).toBe('inputs/tree');
    expect(saved()).toEqual({
      'store.zarr/only/.zgroup': '{}',
      'store.zarr/only/empty': null,
      'store.zarr/link': '{}',
    });
  });

  it('has outputs that keep their letters, and their folders where only those differ', async () => {
    const { saved } = await keep(
      'for s in tumour normal; do mkdir -p all/$s; printf $s >all/$s/report.txt; done; printf x >all/größe_結果.txt',
    );
    expect(saved()).toEqual({
      'tumour_report.txt': 'tumour',
      'normal_report.txt': 'normal',
      'größe_結果.txt': 'x',
    });
  });
});
