import { command, defineService, file, z } from 'bide';

export default defineService({
  name: 'Strict',
  description: 'Runs a script that owes a file and a number.',
  input: { script: z.string(), label: z.string().optional() },
  output: { result: file(), energy: z.number() },
  work: command({
    program: 'sh',
    args: ({ script, label }) => ['-c', script, '--label', label, ['--key', process.env.SOLVER_KEY]],
    outputs: { result: { file: 'out*' }, energy: { pattern: /^E=(.+)/ } },
  }),
});
