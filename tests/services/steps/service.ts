import { defineService, z } from 'bide';

export default defineService({
  name: 'Steps',
  description: 'Stands for the steps of a published Taverna workflow.',
  biovel: { statusCodes: true, jobKey: ['command'], path: '/supersmart' },
  input: { command: z.string(), infile: z.string().default('') },
  output: { result: z.string() },
  async work({ command, infile }, job) {
    await job.sleep(1);
    if (command === 'Fail') throw new Error('No taxa.');
    return { result: `${command}(${infile})` };
  },
});
