import { readFileSync } from 'node:fs';
import { logText, shortJournalOf } from '../../lib/jobs/journal.ts';
import { readRecord } from './records.ts';

/** A job's log, as it is stored. */
export async function storedLog({ stack, key }) {
  const job = await readRecord(stack, key);
  const object = `${stack.data}/s3/jobs/${job.journal}._S3rver_object`;
  return logText(job.journal ? JSON.parse(readFileSync(object, 'utf8')).value : shortJournalOf(job));
}
