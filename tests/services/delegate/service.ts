import { defineService, z } from 'bide';

export default defineService({
  name: 'Delegate',
  description: 'Asks a child who has called.',
  needsToken: true,
  input: {},
  output: { caller: z.string(), tokenHash: z.string() },
  async work(_, job) {
    const { caller, tokenHash } = await job.call('Whoami', {});
    return { caller: String(caller), tokenHash: String(tokenHash) };
  },
});
