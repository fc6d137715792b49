import assert from 'node:assert';
import { execFile, spawn } from 'node:child_process';
import { promisify } from 'node:util';
import { runProcess } from '../tests/support/ogc.ts';
import { runProgram } from '../tests/support/program.ts';
import { ROOT } from '../tests/support/stack.ts';
import { ratios, rounds, sideBySide, timed } from './measure.ts';
import { openStack } from './stack.ts';

const SECONDS = 20;

const scriptFor = (count) => `awk 'BEGIN { for (i = 0; i < ${count}; i++) sum += i % 7; print "n=" sum }'`;
const inShell = (script) => timed(() => promisify(execFile)('sh', ['-c', script]));

export default async function* () {
  await using stack = await openStack(['shell']);
  const script = scriptFor(Math.round((3e7 * SECONDS * 1000) / (await inShell(scriptFor(3e7)))));
  const env = { BIDE_SERVICES: stack.services };
  const sides = {
    job: () =>
      timed(async () => assert.equal((await runProcess(stack, 'Shell', { script })).numbers.length, 1)),
    shell: () => inShell(script),
    'bide run': () =>
      timed(async () => {
        const { code } = await runProgram(
          process.execPath,
          [`${ROOT}/bin/bide.cjs`, 'run', 'shell', `script=${script}`],
          { env },
        );
        assert.equal(code, 0);
      }),
  };
  await runProcess(stack, 'Shell', { script: 'true' });
  for (const [loops, where, atMost] of [
    [0, 'on an idle machine', 1.05],
    [2, 'beside two busy loops', 1.3],
  ]) {
    using running = new DisposableStack();
    for (let count = 0; count < loops; count++) running.use(spawn('sh', ['-c', 'while :; do :; done']));
    const samples = await rounds(3, sides);
    const measured = sideBySide(samples, 'ms');
    yield {
      what: `A job of ${SECONDS} s of CPU ${where}, to a shell`,
      values: ratios(samples.job, samples.shell),
      atMost,
      measured,
    };
    yield { what: 'The same under bide run', values: ratios(samples['bide run'], samples.shell), atMost };
  }
}
