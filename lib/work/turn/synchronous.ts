import type { Order } from '../../jobs/draft.ts';
import type { Engine } from '../../jobs/engine.ts';
import { tryExecution } from '../../jobs/execution.ts';
import { hasEnded, isSettled, type JobRecord } from '../../jobs/record.ts';
import { timeOut } from '../../jobs/rules.ts';
import { recordSynchronousJob } from '../../jobs/start.ts';
import { DAY, SECOND, waitUntil } from '../../time.ts';
import { runSlice } from './slice.ts';

/**
 * Runs a job in this function while its caller waits, and gives it when it has ended. It has a record like
 * any other, but no execution. If this function dies, sweep fails the job at its short time limit.
 */
export async function runNow(engine: Engine, order: Order): Promise<JobRecord> {
  let job = await recordSynchronousJob(engine, order);
  while (job.synchronous && !hasEnded(job)) {
    // A repeated call finds the first one at work.
    await waitUntil(Math.min(job.deadlineAt, job.lease ? Date.now() + SECOND / 4 : (job.wakeAt ?? 0)));
    const latest = job.lease ? await engine.store.findRun(job) : job;
    job = await runSlice(engine, await engine.store.change(latest ?? job, timeOut), { length: DAY });
  }
  if (!isSettled(job)) await tryExecution(engine, job);
  return job;
}
