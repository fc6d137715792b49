// What the test files of one run share: the code that Node compiles, and one stack.

import { rmSync } from 'node:fs';
import { once } from '../../lib/once.ts';
import { serve } from './server.ts';
import { Stack, temporaryFolder } from './stack.ts';

const SERVICES =
  'boxed-foreman cat child copy echo filer foreman hello keeper parent printer remote roomy shell spread steps strict waiter';
const SETTINGS = { BIDE_CORS_ORIGINS: 'https://app.example.org/', SOLVER_KEY: 'hunter22' };

export default async function setUp(project) {
  const cache = temporaryFolder();
  process.env.TEST_COMPILE_CACHE = cache;

  const stack = new Stack(SERVICES.split(' '), SETTINGS);
  const start = once(() => stack.start());
  // The first file that asks starts it.
  const lender = await serve(async (_, response) => {
    await start().then(
      ({ folder, data, services, port, origin, url, env, settings }) =>
        response.end(JSON.stringify({ folder, data, services, port, origin, url, env, settings })),
      (error) => response.writeHead(500).end(error.message),
    );
  });
  project.provide('sharedStack', lender.url);

  return async () => {
    lender.close();
    await stack.remove();
    rmSync(cache, { recursive: true, force: true, maxRetries: 5 });
  };
}
