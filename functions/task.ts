import { PATIENT } from '../lib/aws/call.ts';
import { openReader } from '../lib/jobs/engine.ts';
import type { Ticket } from '../lib/jobs/execution.ts';
import { callBack } from '../lib/protocols/ogc/callbacks.ts';
import { runInContainer } from '../lib/work/turn/turn.ts';

const stopping = new AbortController();
process.on('SIGTERM', () => stopping.abort());

const ticket = JSON.parse(String(process.env.BIDE_TICKET)) as Ticket;
const reader = openReader(import.meta.dirname, process.env, PATIENT);
await runInContainer(reader, ticket, stopping.signal, callBack(reader));
