// When a parent looks after its children: beside its function while that runs, and in short slices of their own while it is parked.
import { Refusal, Unavailable } from '../../errors.ts';
import type { Parked } from '../../jobs/record.ts';
import { log } from '../../log.ts';
import { clamp, MINUTE, SECOND, waitUntil } from '../../time.ts';
import { WorkFailed } from '../contract.ts';
import type { Attempt } from './attempt.ts';
import type { Family } from './family.ts';

const ROUND_INTERVAL = 200;
const MAX_FAILED_ROUNDS = 8;

/** Children tend to end together, and staying for the next is cheaper than being woken by it. */
const LINGER = SECOND;

/** When the next slice is due, and whether it is again only for the children. */
export interface Rest {
  wakeAt: number;
  parked?: Parked;
}

/** Plays rounds until `isOver` says so after one, or no child is left. Passing faults are sat out. */
export async function tend(family: Family, attempt: Attempt, isOver: () => boolean): Promise<void> {
  for (let failures = 0; family.open.length > 0; ) {
    const began = Date.now();
    try {
      await family.round();
      failures = 0;
    } catch (error) {
      attempt.signal.throwIfAborted();
      const lasting =
        error instanceof WorkFailed || (error instanceof Refusal && !(error instanceof Unavailable));
      if (lasting || ++failures >= MAX_FAILED_ROUNDS) throw error;
      log.warn('children not tended', { key: attempt.job.key }, error);
    }
    if (failures === 0 && isOver()) return;
    await waitUntil(began + ROUND_INTERVAL * 2 ** failures, attempt.signal);
    attempt.signal.throwIfAborted();
  }
}

/** The whole of a parked job's slice. */
export async function tendParked(
  family: Family,
  attempt: Attempt,
  parked: Parked,
  endsAt: number,
): Promise<Rest> {
  const isWanted = (): boolean =>
    family.over > parked.over ||
    Date.now() >= parked.until ||
    (attempt.job.inbox?.length ?? 0) > parked.heard;
  await tend(
    family,
    attempt,
    () => isWanted() || Date.now() > endsAt || (!family.isBusy && Date.now() > family.stirredAt + LINGER),
  );
  return isWanted() || family.open.length === 0 ? { wakeAt: Date.now() } : restOf(family, attempt, parked);
}

/** For a function that has paused. A child's end wakes the job at once, so the wait only bounds how stale its progress gets. */
export function restOf(family: Family, { job }: Attempt, parked: Parked): Rest {
  const now = Date.now();
  if (family.unheard.size > 0) return { wakeAt: now };
  if (family.open.length === 0 || parked.until <= now) return { wakeAt: parked.until };
  const pause = family.isBusy ? 0 : Math.round(clamp((now - job.createdAt) / 4, 5 * SECOND, 10 * MINUTE));
  return {
    wakeAt: Math.min(now + pause, parked.until),
    parked: { ...parked, until: Math.min(parked.until, job.deadlineAt) },
  };
}

/** Tends the children from `start()` on, until it is disposed of. A fault stops the attempt. */
export function tendBeside(family: Family, attempt: Attempt): AsyncDisposable & { start(): void } {
  let closing = false;
  let running = Promise.resolve();
  return {
    start() {
      running = running
        .then(() => (closing ? undefined : tend(family, attempt, () => closing)))
        .catch((error: Error) => attempt.stop(error));
    },
    async [Symbol.asyncDispose]() {
      closing = true;
      await running;
    },
  };
}
