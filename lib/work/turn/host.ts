// Gives a service's work all that it may ask for, out of the attempt, the store and the job's family.
import type { Reader } from '../../jobs/engine.ts';
import { readMessages } from '../../jobs/messages.ts';
import { runWork, type Worked } from '../work.ts';
import type { Attempt } from './attempt.ts';
import { Checkpoint } from './checkpoint.ts';
import type { Family } from './family.ts';
import { FamilyCalls } from './family-calls.ts';
import { withoutLazy } from './family-files.ts';
import type { SliceTime } from './slice-time.ts';
import { tendBeside } from './tending.ts';
import { fetchFiles } from './transfer.ts';
import type { Workplace } from './workplace.ts';

/** Gives the outputs, or when the next slice is due. Its children are tended meanwhile. */
export async function hostWork(
  reader: Reader,
  attempt: Attempt,
  workplace: Workplace,
  family: Family,
  { length, overrun }: SliceTime,
): Promise<Worked> {
  const { service, facts } = workplace;
  const { reporter } = attempt;
  const { kind } = service.description;
  // Only a function begins anew in each slice.
  const refetches = kind === 'function' && !attempt.job.synchronous;
  const checkpoint = new Checkpoint(attempt);
  const endsAt = Date.now() + length;
  const { eager, withReferences } = withoutLazy(workplace);
  const calls = new FamilyCalls(reader, attempt, workplace, family);
  const tending = tendBeside(family, attempt);
  tending.start();
  const result = await runWork(service, {
    ...facts,
    endsAt,
    cutAt: endsAt + overrun,
    signal: attempt.signal,
    progress: (percent, message) => reporter.progress(percent, message),
    log: (text) => reporter.log(text),
    logUnfinished: (text) => reporter.logUnfinished(text),
    page: (html) => reporter.page(html),
    fetchFiles: () =>
      fetchFiles(reader, attempt, { ...workplace, files: eager }, refetches ? checkpoint : undefined),
    withReferences,
    spawn: (request) => calls.spawn(request).then(tending.start),
    outcomes: (id) => calls.outcomes(id),
    download: (file) => family.files.download(file, workplace),
    messages: (from) => readMessages(reader, attempt.job, from),
    load: () => checkpoint.load(),
    save: (entries) => checkpoint.save(entries),
    loadFolder: () => checkpoint.loadFolder(),
    saveFolder: (archive, entries) => checkpoint.saveFolder(archive, entries),
  }).finally(() => Promise.all([checkpoint.idle(), tending[Symbol.asyncDispose]()]));
  // What work returns after it was told to stop may be cut short.
  attempt.signal.throwIfAborted();
  await family.save();
  if ('wakeAt' in result && attempt.job.brood) calls.checkRepeated(await checkpoint.load());
  return result;
}
