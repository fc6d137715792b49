import { clamp, MINUTE, SECOND, waitUntil } from '../../time.ts';
import type { Slice, SliceResult } from '../contract.ts';
import type { Performer } from './perform.ts';

/** The pause is a fifth of the job's age, so an end is noticed at most a fifth late. */
export function pauseAtAge(age: number): number {
  return Math.round(clamp(age / 5, SECOND / 2, 5 * MINUTE));
}

export async function runLaunched(slice: Slice, perform: Performer): Promise<SliceResult> {
  const saved = await slice.load();
  if (!('state' in saved)) await slice.fetchFiles();
  let result = await perform(
    'state' in saved ? { to: 'update', state: saved.state } : { to: 'launch' },
    slice,
  );
  while ('state' in result) {
    const pause = pauseAtAge(Date.now() - slice.createdAt);
    const wakeAt = Date.now() + pause;
    if (pause > slice.longestWait || wakeAt > slice.endsAt) return { wakeAt };
    await waitUntil(wakeAt, slice.signal);
    slice.signal.throwIfAborted();
    result = await perform({ to: 'update', state: result.state }, slice);
  }
  return result;
}
