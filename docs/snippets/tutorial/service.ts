import { command, defineService, file, z } from 'bide';

export default defineService({
  name: 'Align',
  description: 'Aligns protein or DNA sequences with Clustal Omega.',
  software: { apt: ['clustalo'] },
  input: {
    sequences: file().describe('Two or more, as FASTA.'),
    iterations: z.int().min(0).max(5).optional(),
  },
  output: { alignment: file({ mediaType: 'text/plain' }) },
  work: command({
    program: 'clustalo',
    args: (input) => ['-i', input.sequences, '-o', 'aligned.fa', '-v', ['--iter', input.iterations]],
    progress: { pattern: /Progressive alignment progress: (\d+) %/ },
    outputs: { alignment: { file: 'aligned.fa' } },
  }),
});
