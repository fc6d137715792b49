import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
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

/** One of shared-stacks.ts. */
export function useSharedStack(name = 'plain') {
  const stack = Object.assign(Object.create(Stack.prototype), { earlierCalls: [] });
  const loan = new DisposableStack();
  beforeAll(async () => {
    const request = get(`${inject('sharedStacks')}/${name}`, { agent: false });
    loan.defer(() => request.destroy());
    const [response] = await once(request, 'response');
    const [line] = await once(
      createInterface(response).on('error', () => undefined),
      'line',
    );
    const reply = JSON.parse(line);
    if (reply.error) throw new Error(reply.error);
    Object.assign(stack, reply.stack);
    stack.firstCall = await stack.countCalls();
  }, 600_000);
  afterAll(async () => {
    using _loan = loan;
    await stack.setFaults({ rate: 0 });
    await checkCalls(stack);
  });
  return stack;
}

async function checkCalls(stack) {
  const calls = [...stack.earlierCalls, ...(await stack.calls())];
  expect(forbiddenCalls(calls, stack.manifest(), stack.settings)).toEqual([]);
}
