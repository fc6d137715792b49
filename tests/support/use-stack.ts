import { afterAll, beforeAll, expect } from 'vitest';
import { forbiddenCalls } from './roles.ts';
import { Stack } from './stack.ts';

/** A stack for the tests of one file. Afterwards, each AWS call that they caused is held against the roles. */
export function useStack(services, env) {
  const stack = new Stack(services, env);
  beforeAll(() => stack.start());
  afterAll(async () => {
    try {
      expect(
        forbiddenCalls([...stack.earlierCalls, ...(await stack.calls())], stack.manifest(), stack.settings),
      ).toEqual([]);
    } finally {
      await stack.remove();
    }
  });
  return stack;
}
