import { UnknownService } from '../../errors.ts';
import type { Engine, Reader } from '../../jobs/engine.ts';
import { withStructures } from '../../jobs/files.ts';
import type { Stored } from '../../jobs/record.ts';
import { type JobRecord, randomId } from '../../jobs/record.ts';
import { breakOff, claim, fail, moveToContainer, overtime, pause, succeed } from '../../jobs/rules.ts';
import { log } from '../../log.ts';
import type { Values } from '../../service/description.ts';
import { at } from '../../time.ts';
import { Fenced, WorkFailed } from '../contract.ts';
import { redact } from '../redact.ts';
import { adoptFiles } from './adoption.ts';
import { Attempt } from './attempt.ts';
import { Family } from './family.ts';
import { hostWork } from './host.ts';
import { mayMove, shortOf } from './recovery.ts';
import type { SliceTime } from './slice-time.ts';
import { type Notify, reportProgress } from './subscriber.ts';
import { restOf, tendParked } from './tending.ts';
import { checkGssFolder, storeFiles } from './transfer.ts';
import { prepareWorkplace, type Workplace } from './workplace.ts';

/** A poll reads the record in units of 4 KB. Beyond a few of them, one object is cheaper. */
const INLINE_OUTPUT_BYTES = 16 * 1024;
const MAX_ERROR = 2000;

export interface SliceOptions extends SliceTime {
  notify?: Notify;
  stopping?: AbortSignal;
}

/** Claims the job and runs one slice of its work. Gives the record as it is left. */
export async function runSlice(
  engine: Engine,
  due: JobRecord,
  { notify, stopping, ...time }: SliceOptions,
): Promise<JobRecord> {
  const id = randomId().slice(0, 12);
  const claimed = await engine.store.change(due, claim(id, due.leg));
  if (claimed.lease?.attempt !== id) return claimed;

  const attempt = new Attempt(engine, claimed, id);
  using _limit = at(claimed.deadlineAt, () => attempt.stop(new WorkFailed(overtime(claimed))));
  using _reports = notify && reportProgress(attempt, notify);
  stopping?.addEventListener('abort', () => attempt.stop(new WorkFailed('The worker was shut down.', true)));
  let workplace: Workplace | undefined;
  try {
    await attempt.begin();
    const family = new Family(engine, attempt);
    await family.load();
    if (claimed.parked) {
      const { wakeAt, parked } = await tendParked(family, attempt, claimed.parked, Date.now() + time.length);
      await family.save();
      return await attempt.end((id, report) => pause(id, report, wakeAt, claimed.parked?.heard, parked));
    }
    if (claimed.movedBecause) attempt.reporter.log(`${claimed.movedBecause}, and starts again on Fargate.\n`);
    workplace = await prepareWorkplace(engine, claimed);
    attempt.reporter.token = workplace.token;
    if (claimed.attempts === 1) await checkGssFolder(workplace, attempt.signal);
    const heard = attempt.job.inbox?.length ?? 0;
    const result = await hostWork(engine, attempt, workplace, family, time);
    if ('wakeAt' in result) {
      const { wakeAt, parked } = restOf(family, attempt, { until: result.wakeAt, heard, over: family.over });
      return await attempt.end((id, report) => pause(id, report, wakeAt, heard, parked));
    }
    const outputs = await storeOutputs(engine, attempt, workplace, family, result.outputs);
    return await attempt.end((id, report) => succeed(id, report, outputs));
  } catch (error) {
    return await giveUp(engine, attempt, attempt.signal.aborted ? attempt.signal.reason : error);
  } finally {
    await workplace?.[Symbol.asyncDispose]();
  }
}

/** Puts the outputs and their files where the record can point to them. */
async function storeOutputs(
  reader: Reader,
  attempt: Attempt,
  workplace: Workplace,
  family: Family,
  outputs: Values,
): Promise<Stored> {
  const adopted = await adoptFiles(attempt, workplace, outputs, family.files);
  const fields = workplace.service.description.output;
  const stored = await storeFiles(reader, attempt, workplace, withStructures(fields, adopted));
  return attempt.store.keep(stored, INLINE_OUTPUT_BYTES, attempt.objectName('outputs.json'));
}

function giveUp(reader: Reader, attempt: Attempt, error: unknown): Promise<JobRecord> {
  const known = error instanceof WorkFailed || error instanceof UnknownService;
  if (!known && !(error instanceof Fenced)) log.error('slice failed', { key: attempt.job.key }, error);
  const reason = known
    ? redact(error.message, attempt.reporter.token).slice(0, MAX_ERROR).toWellFormed()
    : 'The worker had a fault of its own.';
  const lacked = error instanceof WorkFailed && error.lacked;
  if (lacked && mayMove(reader, attempt.job))
    return attempt.end((id, report) => moveToContainer(id, report, shortOf(lacked)));
  const rule = !known || (error instanceof WorkFailed && error.retryable) ? breakOff : fail;
  attempt.reporter.log(`${reason}\n`);
  return attempt.end((id, report) => rule(id, report, reason));
}
