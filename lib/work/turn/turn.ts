// One call of the worker by the state machine. What happens next is read off the record alone,
// so a turn that is repeated, late or out of date does no harm.

import { cancelIfOrphan } from '../../jobs/children.ts';
import type { Engine } from '../../jobs/engine.ts';
import { type Ticket, TURNS_PER_LEG, tryExecution } from '../../jobs/execution.ts';
import { hasEnded, isSettled, type JobRecord } from '../../jobs/record.ts';
import { nextLeg, timeOut } from '../../jobs/rules.ts';
import { clamp, DAY, SECOND } from '../../time.ts';
import { doChores } from './chores.ts';
import { type Caught, recover } from './recovery.ts';
import { runSlice } from './slice.ts';
import { type SliceTime, unsliced } from './slice-time.ts';
import type { Notify } from './subscriber.ts';

export interface Turn extends Ticket {
  /** What the state machine caught, when it calls the worker to recover from it. */
  error?: Caught;
}

export type Outcome =
  | { outcome: 'done' | 'stop' | 'continue' }
  | { outcome: 'wait' | 'retry'; seconds: number }
  | { outcome: 'container'; service: string }
  | { outcome: 'function'; function: string };

export async function takeTurn(
  engine: Engine,
  turn: Turn,
  time: SliceTime,
  notify: Notify,
): Promise<Ticket & Outcome> {
  const { key, run, leg } = turn;
  return { key, run, leg, turn: turn.turn + 1, ...(await advance(engine, turn, time, notify)) };
}

/** The whole of a container's life. */
export async function runInContainer(
  engine: Engine,
  ticket: Ticket,
  stopping: AbortSignal,
  notify: Notify,
): Promise<void> {
  const job = await engine.store.findRun(ticket);
  if (job?.leg === ticket.leg) await runSlice(engine, job, { ...unsliced(job), stopping, notify });
}

async function advance(engine: Engine, turn: Turn, time: SliceTime, notify: Notify): Promise<Outcome> {
  const { store, catalog } = engine;
  const found = await store.findRun(turn);
  if (found?.leg !== turn.leg) return { outcome: 'stop' };
  if (turn.turn >= TURNS_PER_LEG && !turn.error) {
    await tryExecution(engine, await store.change(found, nextLeg(turn.leg)));
    return { outcome: 'stop' };
  }

  let job = await store.change(await recover(engine, found, turn.error), timeOut);
  job = await cancelIfOrphan(engine, job);
  const service = catalog.find(job.service);
  // Set if the service's code has to run in a function of its own, and this is not it.
  const ownFunction =
    !turn.error && service?.function && service.name !== engine.ownService && service.function;
  if (!hasEnded(job) && !turn.error && dueAt(job) <= Date.now()) {
    // Tending children needs nothing of the service.
    if (!job.parked && service?.container && (service.runner === 'container' || job.movedBecause))
      return { outcome: 'container', service: job.service };
    if (!job.parked && ownFunction) return { outcome: 'function', function: ownFunction };
    job = await runSlice(engine, job, { ...time, notify });
  }
  if (job.leg !== turn.leg) return { outcome: 'stop' };
  if (hasEnded(job) && !isSettled(job) && dueAt(job) <= Date.now()) {
    // Cancelling launched work is the service's own code, and may need its software.
    if (ownFunction && job.chores.includes('cancel')) return { outcome: 'function', function: ownFunction };
    job = await doChores(engine, job, notify);
  }
  return outcomeOf(job);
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
