import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { defineService, file, z } from 'bide';

export default defineService({
  name: 'Child',
  description: 'Squares a number, and adds it to a file.',
  input: {
    n: z.int().min(0),
    seconds: z.number().default(0),
    fails: z.boolean().default(false),
    trace: z.string().optional(),
    gate: z.string().optional().describe('A file that it waits for.'),
    text: file({ companions: ['.idx?'] }).optional(),
  },
  output: { square: z.int(), text: file({ companions: ['.idx'] }).optional() },
  async work({ n, seconds, fails, trace, gate, text }, job) {
    if (trace) appendFileSync(trace, `${n} ${job.key} ${job.run}\n`);
    job.progress(50);
    await setTimeout(1000 * seconds, undefined, { signal: job.signal });
    while (gate && !existsSync(gate)) await setTimeout(100, undefined, { signal: job.signal });
    if (fails) throw new Error(`${n} is unlucky.`);
    if (!text) return { square: n * n };
    const path = join(job.folder, 'out.txt');
    writeFileSync(path, `${readFileSync(text, 'utf8')} ${n}`);
    writeFileSync(`${path}.idx`, `index ${n}`);
    return { square: n * n, text: path };
  },
});
