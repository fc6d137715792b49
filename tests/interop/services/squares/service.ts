import { command, defineService, z } from 'bide';

export default defineService({
  name: 'Squares',
  description: 'Sums squares in Python, with tqdm and multiprocessing.',
  input: { count: z.int().min(1), pause: z.number().min(0), seen: z.string().optional() },
  output: { sum: z.int() },
  work: command({
    program: './squares.py',
    args: ({ count, pause, seen }) => [count, pause, [seen]],
    progress: { pattern: /(\d+)%\|/ },
    outputs: { sum: { pattern: /^sum (.*)/ } },
  }),
});
