// `workers`: each child reads the whole document, so it sees the same graph and blank nodes, and decorates a share of its inputs.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { distinct } from '../rdf/graph.ts';
import type { Triple } from '../rdf/terms.ts';
import { file } from '../service/file.ts';
import type { Job } from '../service/job.ts';
import { decorate } from './decorate.ts';
import type { SadiDocument } from './document.ts';
import type { SadiOptions } from './options.ts';

/** A child has this in place of a document, and gives its triples as JSON. */
export const SHARE = /^# Inputs (\d+) to (\d+) of the whole$/;

export const WHOLE = {
  whole: file().optional().describe('Leave it out. The service uses it to pass a document to its workers.'),
};

/** Undefined if there is only enough for one. */
export async function spread(
  name: string,
  { workers = 1, batch, batchSize = 100 }: SadiOptions,
  { rdf, base, total }: { rdf: string; base: string; total: number },
  job: Job,
): Promise<Triple[] | undefined> {
  const unit = batch ? batchSize : 1;
  const size = Math.ceil(total / unit / workers) * unit;
  if (size >= total) return undefined;
  const whole = join(job.folder, 'document.txt');
  await writeFile(whole, rdf);
  const shares = Array.from({ length: Math.ceil(total / size) }, (_, index) => ({
    rdf: `# Inputs ${index * size + 1} to ${Math.min((index + 1) * size, total)} of the whole`,
    base,
    whole,
  }));
  const parts = await job.map(name, shares, { concurrency: workers, upTo: 99 });
  return distinct(parts.flatMap((part) => JSON.parse(String(part.rdf)) as Triple[]));
}

export async function decorateShare(
  options: SadiOptions,
  share: string,
  whole: string,
  read: (text: string) => SadiDocument,
  job: Job,
): Promise<string> {
  const [first = 1, last] = SHARE.exec(share)?.slice(1).map(Number) ?? [];
  const document = read(await readFile(whole, 'utf8'));
  return JSON.stringify(
    await decorate(
      options,
      { ...document, inputs: document.inputs.slice(first - 1, last), skipped: first - 1 },
      job,
      true,
    ),
  );
}
