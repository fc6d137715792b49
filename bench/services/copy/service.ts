import { command, defineService, file } from 'bide';

export default defineService({
  name: 'Copy',
  description: 'Copies a file.',
  input: { data: file() },
  output: { copy: file() },
  work: command({ program: 'cp', args: ({ data }) => [data, 'copy'], outputs: { copy: { file: 'copy' } } }),
});
