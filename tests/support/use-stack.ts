import { afterAll, beforeAll, expect, inject } from 'vitest';
import { forbiddenCalls } from './roles.ts';
import { Stack } from './stack.ts';

/** A stack for the tests of one file. Afterwards, each AWS call that they caused is held against the roles. */
export function useStack(services, env) {
  const stack = new Stack(services, env);
  beforeAll(() => stack.start());
  afterAll(() => checkCalls(stack).finally(() => stack.remove()));
  return stack;
}

/** The one of global-setup.ts, which other files use meanwhile. It is for tests that break nothing, and mind no other jobs. */
export function useSharedStack() {
  const stack = Object.assign(Object.create(Stack.prototype), { earlierCalls: [] });
  beforeAll(async () => {
    const response = await fetch(inject('sharedStack'));
    if (!response.ok) throw new Error(await response.text());
    Object.assign(stack, await response.json());
  });
  afterAll(() => checkCalls(stack));
  return stack;
}

async function checkCalls(stack) {
  const calls = [...stack.earlierCalls, ...(await stack.calls())];
  expect(forbiddenCalls(calls, stack.manifest(), stack.settings)).toEqual([]);
}
