import { describe, expect, it } from 'vitest';
import { reads } from '../../lib/protocols/reads.ts';
import { writes } from '../../lib/protocols/writes.ts';
import { useSharedStack } from '../support/use-stack.ts';
import { TABLE, testAccess } from './access.ts';

it('has every route in its table', () => {
  const engine = { catalog: { listings: [{ soapPath: '/waiter/Waiter' }] } };
  const routes = [...reads(engine), ...writes(engine)].flatMap((protocol) => protocol.routes);
  expect(new Set(TABLE.map(([route]) => route))).toEqual(
    new Set(routes.map(({ method, path }) => `${method} ${path}`)),
  );
});

describe('with BIDE_AUTH=keys', () => testAccess(useSharedStack('keys')));
