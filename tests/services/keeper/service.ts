import { command, defineService, directory, file, z } from 'bide';

export default defineService({
  name: 'Keeper',
  description: 'Runs a script on files and folders that keep their identity.',
  input: {
    script: z.string(),
    named: z.array(file({ keepName: true })),
    table: file({ extensions: ['.csv', '.csv.gz', '.json'] }).optional(),
    reads: file({ extensions: ['.bam'], companions: ['.bai', '^.dict?'] }).optional(),
    tree: directory().optional(),
  },
  output: {
    text: z.string(),
    reports: z.array(file()),
    store: directory().optional(),
    sorted: file({ companions: ['.bai', '.csi?'] }).optional(),
  },
  work: command({
    program: 'sh',
    args: ({ script, named, table, reads, tree }) => ['-c', script, '--', named, [table], [reads], [tree]],
    resumable: true,
    outputs: {
      text: { stdout: true },
      reports: { file: '**/*.txt' },
      store: { file: 'store.zarr' },
      sorted: { file: 'sorted.bam' },
    },
  }),
});
