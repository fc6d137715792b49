import type { HandOver } from '../../http/hand-over.ts';
import type { Protocol, Route } from '../../http/router.ts';
import type { Reader } from '../../jobs/engine.ts';
import { refusal } from './errors.ts';

/** Its code is loaded by the first request, so that no other protocol's cold start pays for it. */
export function mcpReads(reader: Reader, handOver: HandOver): Protocol {
  const handle: Route['handle'] = async (request) =>
    (await import('./methods.ts')).answerRead(reader, handOver, request);
  return { refuse: refusal, routes: [{ method: 'POST', path: '/mcp', noRedirects: true, handle }] };
}
