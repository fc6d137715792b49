import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { defineService, file } from 'bide';

export default defineService({
  name: 'Greeter',
  description: 'A function that calls a program of its image.',
  software: { dockerfile: 'Dockerfile' },
  synchronous: true,
  input: { greeting: file() },
  output: { said: file() },
  work({ greeting }, job) {
    writeFileSync(`${job.folder}/said`, execFileSync('greet', [greeting]));
    return { said: 'said' };
  },
});
