import { expect, vi } from 'vitest';

/** Like `expect.poll`, which cannot be used in concurrent tests: repeats a matcher until it passes. Gives what passed. */
export function eventually(read, { timeout = 90_000 } = {}) {
  const matcher =
    (name) =>
    (...wanted) =>
      vi.waitFor(
        async () => {
          const value = await read();
          expect(value)[name](...wanted);
          return value;
        },
        { timeout, interval: 300 },
      );
  return new Proxy({}, { get: (_, name) => matcher(name) });
}
