import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineService, file, z } from 'bide';
import child from '../child/service.ts';

export default defineService({
  name: 'Parent',
  description: 'Has children in several ways.',
  input: {
    how: z
      .enum([
        'map',
        'settle',
        'files',
        'nest',
        'chains',
        'random',
        'abandon',
        'catch',
        'relay',
        'again',
        'lazy',
      ])
      .default('map'),
    count: z.int().default(3),
    seconds: z.number().default(0),
    unlucky: z.int().optional(),
    concurrency: z.int().optional(),
    trace: z.string().optional(),
    gate: z.string().optional(),
    text: file({ lazy: true, companions: ['.idx?'] }).optional(),
  },
  output: { result: z.string(), texts: z.array(file({ companions: ['.idx'] })).optional() },
  async work(input, job): Promise<{ result: string; texts?: string[] }> {
    const { how, count, seconds, unlucky, concurrency, trace, gate, text } = input;
    const items = Array.from({ length: count }, (_, n) => ({
      n,
      trace,
      gate,
      seconds: n === unlucky ? 0 : seconds,
      fails: n === unlucky,
    }));
    const squares = async (): Promise<string> =>
      (await job.map(child, items, { concurrency })).map(({ square }) => square).join();
    if (how === 'map') return { result: await squares() };
    if (how === 'catch')
      return { result: await squares().catch((error: Error) => `Caught: ${error.message}`) };
    if (how === 'settle')
      return { result: JSON.stringify(await job.map(child, [...items, { n: -1 }], { settle: true })) };
    if (how === 'nest')
      return {
        result: String(
          (
            await job.call('Parent', {
              ...input,
              how: count > 1 ? 'nest' : 'map',
              count: Math.max(count - 1, 1),
            })
          ).result,
        ),
      };
    const gateOpens = async (): Promise<string> => {
      while (!gate || !existsSync(gate)) await job.sleep(1);
      return 'Gave up';
    };
    if (how === 'random')
      return {
        result: String(
          await Promise.race([job.call(child, { n: 1, seconds: 100 + Math.random() }), gateOpens()]),
        ),
      };
    if (how === 'abandon') return { result: await Promise.race([squares(), gateOpens()]) };
    if (how === 'chains') {
      const chain = async (n: number): Promise<number> => {
        const { square } = await job.call(child, { n, trace, seconds: 2 * (count + 1 - n) });
        return (await job.call(child, { n: square, trace, seconds: 2 })).square;
      };
      return { result: (await Promise.all(items.map(({ n }) => chain(n + 2)))).join() };
    }
    if (how === 'relay') {
      const relay = async (n: number): Promise<string> => {
        const made = await job.call(child, { n, text: 'data:,a', seconds: 4 * (1 - n) });
        const next = await job.call(child, { n: 9, text: await job.download(String(made.text)), seconds: 2 });
        return readFileSync(await job.download(String(next.text)), 'utf8');
      };
      return { result: (await Promise.all([0, 1].map(relay))).join() };
    }
    if (how === 'again') {
      const attempt = (): Promise<unknown> =>
        job.step('try', () => job.call(child, { n: 1, fails: true, trace }));
      return {
        result: await attempt()
          .catch(attempt)
          .then(String, (error: Error) => error.message),
      };
    }
    if (how === 'lazy') {
      await job.call(child, { n: 1, text });
      return { result: readFileSync(`${await job.download(String(text))}.idx`, 'utf8') };
    }
    const own = join(job.folder, 'own.txt');
    writeFileSync(own, 'own');
    const first = await job.call(child, { n: 1, text: text ?? own });
    const texts = (
      await job.map(
        child,
        items.map((item) => ({ ...item, text: first.text })),
      )
    ).map((one) => String(one.text));
    const path = await job.download(String(first.text));
    return { result: `${readFileSync(path, 'utf8')}, ${readFileSync(`${path}.idx`, 'utf8')}`, texts };
  },
});
