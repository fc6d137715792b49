import { command, defineService, z } from 'bide';

export default defineService({
  name: 'PythonWaiter',
  description: 'Waits in Python, and goes on from the files that it has made.',
  software: { apt: ['python3-minimal'] },
  input: { seconds: z.int().min(0) },
  output: { result: z.string() },
  work: command({
    program: './wait.py',
    args: ({ seconds }) => [seconds],
    progress: { pattern: /(?<done>\d+) of (?<total>\d+)/ },
    outputs: { result: { pattern: /FINISHED/ } },
    resumable: true,
  }),
});
