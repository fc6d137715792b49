import { expect } from 'vitest';
import { pauses } from './pauses.ts';

/**
 * Repeats a matcher until it passes, and gives what passed. `expect.poll` cannot be used in concurrent tests,
 * and `vi.waitFor` gives up after a stall without another look.
 */
export function eventually(read, { timeout = 90_000 } = {}) {
  const matcher =
    (name) =>
    async (...wanted) => {
      for (const [pause, until] = [pauses(), Date.now() + timeout]; ; await pause()) {
        const isLast = Date.now() > until;
        try {
          const value = await read();
          expect(value)[name](...wanted);
          return value;
        } catch (error) {
          if (isLast) throw error;
        }
      }
    };
  return new Proxy({}, { get: (_, name) => matcher(name) });
}
