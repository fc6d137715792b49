import { setTimeout } from 'node:timers/promises';

/** A benchmark has to see an end promptly. */
const LONGEST = process.env.VITEST ? 600 : 150;

/** The pauses between the polls of one wait. They grow, because polls take CPU from the work that they wait for. */
export function pauses() {
  const began = Date.now();
  return () => setTimeout(Math.min(150 + (Date.now() - began) / 5, LONGEST));
}
