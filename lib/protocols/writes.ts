import type { Protocol } from '../http/router.ts';
import type { Engine } from '../jobs/engine.ts';
import { biovelWrites } from './biovel/writes.ts';
import { fileWrites } from './files/writes.ts';
import { mcpWrites } from './mcp/writes.ts';
import { ogcWrites } from './ogc/writes.ts';
import { reads } from './reads.ts';
import { sadiWrites } from './sadi/writes.ts';
import { soapWrites } from './soap/writes.ts';

/** Every route of the start function. It reads too, when status has a reply that must go through the bucket. */
export function writes(engine: Engine): Protocol[] {
  const own = [soapWrites, sadiWrites, biovelWrites, ogcWrites, mcpWrites, fileWrites].map((protocol) =>
    protocol(engine),
  );
  return [
    ...own,
    ...reads(engine, () => Promise.reject(new Error('A route that changes state is missing.'))),
  ];
}
