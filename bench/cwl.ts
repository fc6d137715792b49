import { mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../tests/interop/tools.ts';
import { ROOT } from '../tests/support/stack.ts';
import { ratios, rounds, sideBySide, timed } from './measure.ts';

const TOOL =
  'cwlVersion: v1.2\nclass: CommandLineTool\nbaseCommand: [echo, hello]\ninputs: []\noutputs: { said: stdout }\n';

export default async function* () {
  using folder = mkdtempDisposableSync(join(tmpdir(), 'bide-bench-'));
  writeFileSync(join(folder.path, 'tool.cwl'), TOOL);
  const time = (program, ...args) =>
    timed(() => run(program, [...args, '--quiet', '--outdir', 'out', 'tool.cwl'], { cwd: folder.path }));
  const samples = await rounds(11, {
    Bide: () => time(process.execPath, join(ROOT, 'bin/bide.cjs'), 'cwl'),
    cwltool: () => time('cwltool', '--no-container'),
  });
  yield {
    what: 'bide cwl with a trivial tool, to cwltool',
    values: ratios(samples.Bide, samples.cwltool),
    atMost: 0.5,
    measured: sideBySide(samples, 'ms'),
  };
}
