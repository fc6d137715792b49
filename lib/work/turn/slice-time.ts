import type { JobRecord } from '../../jobs/record.ts';
import type { Settings } from '../../settings.ts';
import { DAY, MINUTE, SECOND } from '../../time.ts';

/** In milliseconds. */
export interface SliceTime {
  length: number;
  /** After that, for a step to end or a resumable program to stop. */
  overrun: number;
}

/** A short slice needs no less, since the store is no quicker for it. */
const OVERRUN = 20 * SECOND;

/** Leaves a Lambda the time to stop a program and to save its folder. */
export function sliceTime({ sliceMs }: Settings, remaining: number): SliceTime {
  const length = Math.min(sliceMs, remaining - Math.min(MINUTE, remaining * 0.75));
  return { length, overrun: Math.min(OVERRUN, ((remaining - length) * 2) / 3) };
}

/** For a slice that only the job's time limit ends. */
export function unsliced({ deadlineAt }: JobRecord): SliceTime {
  return { length: deadlineAt - Date.now() + DAY, overrun: OVERRUN };
}
