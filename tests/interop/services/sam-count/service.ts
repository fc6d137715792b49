import { command, defineService, file, z } from 'bide';

export default defineService({
  name: 'SamCount',
  description: 'Counts the reads in a region, for which samtools needs the index.',
  input: { reads: file({ keepName: true, companions: ['.bai?', '.csi?'] }), region: z.string() },
  output: { count: z.int() },
  work: command({
    program: 'samtools',
    args: ({ reads, region }) => ['view', '-c', reads, region],
    outputs: { count: { stdout: true } },
  }),
});
