import type { HandOver } from '../http/hand-over.ts';
import type { Protocol } from '../http/router.ts';
import type { Reader } from '../jobs/engine.ts';
import { biovelReads } from './biovel/reads.ts';
import { fileReads } from './files/reads.ts';
import { mcpReads } from './mcp/reads.ts';
import { ogcReads } from './ogc/reads.ts';
import { sadiReads } from './sadi/reads.ts';
import { soapReads } from './soap/reads.ts';

/** Every route of the status function. */
export function reads(reader: Reader, handOver: HandOver): Protocol[] {
  return [soapReads, sadiReads, biovelReads, ogcReads, mcpReads, fileReads].map((protocol) =>
    protocol(reader, handOver),
  );
}
