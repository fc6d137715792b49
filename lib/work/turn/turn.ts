// One call of the worker by the state machine. What happens next is read off the record alone,
// so a turn that is repeated, late or out of date does no harm.

import type { Engine, Reader } from '../../jobs/engine.ts';
import { type Ticket, TURNS_PER_LEG, tryExecution } from '../../jobs/execution.ts';
import { hasEnded, isSettled, type JobRecord } from '../../jobs/record.ts';
import { breakOff, failTurn, nextLeg, timeOut } from '../../jobs/rules.ts';
import { log } from '../../log.ts';
import type { Settings } from '../../settings.ts';
import { clamp, DAY, MINUTE, SECOND } from '../../time.ts';
import { doChores } from './chores.ts';
import { runSlice } from './slice.ts';
import type { Notify } from './subscriber.ts';

export interface Turn extends Ticket {
  /** What the state machine caught, when it calls the worker to recover from it. */
  error?: { Error?: string; Cause?: string };
}

export type Outcome =
  | { outcome: 'done' | 'stop' | 'continue' }
  | { outcome: 'wait' | 'retry'; seconds: number }
  | { outcome: 'container'; service: string };

/** Leaves a Lambda the time to stop a program and to save its folder. */
export function sliceLength({ sliceMs }: Settings, remaining: number): number {
  return Math.min(sliceMs, remaining - Math.min(MINUTE, remaining * 0.75));
}

export async function takeTurn(
  engine: Engine,
  turn: Turn,
  length: number,
  notify: Notify,
): Promise<Ticket & Outcome> {
  const { key, run, leg } = turn;
  return { key, run, leg, turn: turn.turn + 1, ...(await play(engine, turn, length, notify)) };
}

/** The whole of a container's life: a slice that only the job's time limit ends. */
export async function runInContainer(
  reader: Reader,
  ticket: Ticket,
  stopping: AbortSignal,
  notify: Notify,
): Promise<void> {
  const job = await reader.store.findRun(ticket);
  if (job?.leg === ticket.leg)
    await runSlice(reader, job, { length: job.deadlineAt - Date.now() + DAY, stopping, notify });
}

async function play(engine: Engine, turn: Turn, length: number, notify: Notify): Promise<Outcome> {
  const { store, catalog } = engine;
  const found = await store.findRun(turn);
  if (found?.leg !== turn.leg) return { outcome: 'stop' };
  if (turn.turn >= TURNS_PER_LEG && !turn.error) {
    await tryExecution(engine, await store.change(found, nextLeg(turn.leg)));
    return { outcome: 'stop' };
  }

  let job = await store.change(await recover(engine, found, turn.error), timeOut);
  if (!hasEnded(job) && !turn.error && dueAt(job) <= Date.now()) {
    if (catalog.find(job.service)?.container) return { outcome: 'container', service: job.service };
    job = await runSlice(engine, job, { length, notify });
  }
  if (job.leg !== turn.leg) return { outcome: 'stop' };
  if (hasEnded(job) && !isSettled(job) && dueAt(job) <= Date.now()) job = await doChores(engine, job, notify);
  return outcomeOf(job);
}

/** Gives up on a worker that the state machine has seen fail, or whose lease has run out. */
async function recover({ store }: Reader, job: JobRecord, error: Turn['error']): Promise<JobRecord> {
  if (error) {
    log.warn('worker failed', { key: job.key, error: error.Error });
    return store.change(job, failTurn(job, causeOf(error)));
  }
  if (!job.lease) return job;
  const silent = breakOff(job.lease.attempt, {}, 'The worker stopped answering.');
  return store.change(job, (latest, now) =>
    (latest.lease?.until ?? now) < now ? silent(latest, now) : undefined,
  );
}

/** The caller is told the kind of failure, and nothing of what AWS wrote about it. */
function causeOf(error: NonNullable<Turn['error']>): string {
  const text = `${error.Error} ${error.Cause}`;
  if (/OutOfMemory/.test(text)) return 'The worker ran out of memory.';
  if (/Sandbox\.Timedout|States\.Timeout|Task timed out/.test(text)) return 'The worker ran out of time.';
  return 'The worker crashed or was killed, perhaps for lack of memory.';
}

function dueAt(job: JobRecord): number {
  return job.lease?.until ?? job.wakeAt ?? 0;
}

function outcomeOf(job: JobRecord): Outcome {
  if (isSettled(job)) return { outcome: 'done' };
  const left = Math.min(dueAt(job), hasEnded(job) ? Number.POSITIVE_INFINITY : job.deadlineAt) - Date.now();
  if (left <= 0) return { outcome: 'continue' };
  const outcome = job.failures + job.falseStarts > 0 ? 'retry' : 'wait';
  return { outcome, seconds: Math.ceil(clamp(left, SECOND, DAY) / SECOND) };
}
