import { command, defineService, file, z } from 'bide';

export default defineService({
  name: 'Printer',
  description: 'Runs a script, and takes values from what it prints.',
  input: { script: z.string(), seed: z.int().optional(), feed: file().optional() },
  output: {
    text: z.string(),
    score: z.number().optional(),
    count: z.int().optional(),
    reads: z.array(z.string()),
  },
  work: command({
    program: 'bash',
    args: ({ script, seed }) => ['-c', script, '--', ['--seed', seed], 'last'],
    stdin: ({ feed }) => (feed ? { file: feed } : 'pear\napple\n'),
    successCodes: [0, 3],
    progress: { pattern: /(\d+)%/ },
    outputs: {
      text: { stdout: true },
      score: { pattern: /^score: (.+)/ },
      count: { pattern: /^count: (.+)/ },
      reads: { pattern: /^([ACGT]+)$/ },
    },
  }),
});
