import { defineService, z } from 'bide';

export default defineService({
  name: 'Foreman',
  description: 'Has a command and launched work as its children, while its caller waits.',
  synchronous: true,
  soap: { extraParameters: true },
  input: {},
  output: { result: z.string() },
  async work(_, job) {
    const children = [job.call('Shell', { script: 'echo said' }), job.call('Remote', { updates: 1 })];
    return { result: (await Promise.all(children)).map(({ result }) => result).join() };
  },
});
