import { expect } from 'vitest';
import { pauses } from './pauses.ts';

/** Like `expect.poll`, which cannot be used in concurrent tests: repeats a matcher until it passes. Gives what passed. */
export function eventually(read, { timeout = 90_000 } = {}) {
  const matcher =
    (name) =>
    async (...wanted) => {
      for (const [pause, until] = [pauses(), Date.now() + timeout]; ; await pause()) {
        try {
          const value = await read();
          expect(value)[name](...wanted);
          return value;
        } catch (error) {
          if (Date.now() > until) throw error;
        }
      }
    };
  return new Proxy({}, { get: (_, name) => matcher(name) });
}
