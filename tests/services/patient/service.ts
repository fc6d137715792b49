import { defineService, z } from 'bide';

export default defineService({
  name: 'Patient',
  description: 'Waits for messages until one says stop.',
  messages: true,
  input: {},
  output: { heard: z.array(z.string()), all: z.array(z.string()), early: z.string().optional() },
  async work(_, job) {
    const early = await job.nextMessage(0);
    const heard = [await job.step('first', () => job.nextMessage())];
    while (heard.at(-1) !== 'stop') heard.push(await job.nextMessage());
    return { heard, all: await job.messages(), early };
  },
});
