import { command, defineService, file } from 'bide';

export default defineService({
  name: 'SamSort',
  description: 'Sorts reads from stdin, and indexes them.',
  input: { reads: file() },
  output: { sorted: file({ companions: ['.csi'] }) },
  work: command({
    program: 'samtools',
    args: () => ['sort', '--write-index', '-o', 'sorted.bam', '/dev/stdin'],
    stdin: ({ reads }) => ({ file: reads }),
    outputs: { sorted: { file: '*.bam' } },
  }),
});
