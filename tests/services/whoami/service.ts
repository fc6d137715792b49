import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { defineService, z } from 'bide';

export default defineService({
  name: 'Whoami',
  description: 'Says who called, and is careless with their token.',
  input: { seconds: z.number().default(0), fail: z.boolean().default(false), gate: z.string().optional() },
  output: { caller: z.string(), tokenHash: z.string() },
  needsToken: true,
  async work({ seconds, fail, gate }, job) {
    job.log(`GET /?token=${encodeURIComponent(job.token)}`);
    job.progress(1, `using ${job.token}`);
    job.page(`<p>${job.token}</p>`);
    await job.sleep(seconds);
    while (gate && !existsSync(gate)) await job.sleep(1);
    if (fail) throw new Error(`Refused: ${job.token}`);
    return {
      caller: JSON.stringify(job.caller),
      tokenHash: createHash('sha256').update(job.token).digest('hex'),
    };
  },
});
