import { globSync, mkdirSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { defineService, directory, file, z } from 'bide';

export default defineService({
  name: 'Lister',
  description: 'A function that says what is in its folder, in its second slice.',
  input: { reads: file({ keepName: true, companions: ['.bai'] }), tree: directory({ keepName: true }) },
  output: { given: z.array(z.string()), found: z.array(z.string()), made: directory() },
  async work({ reads, tree }, job) {
    await job.sleep(6);
    const found = globSync('inputs/**/*.*', { cwd: job.folder }).sort();
    mkdirSync(`${job.folder}/made`);
    writeFileSync(`${job.folder}/made/a`, 'a');
    return { given: [reads, tree].map((path) => relative(job.folder, path)), found, made: 'made' };
  },
});
