import { PATIENT } from '../lib/aws/call.ts';
import type { Ticket } from '../lib/jobs/execution.ts';
import { openEngine } from '../lib/jobs/open-engine.ts';
import { callBack } from '../lib/protocols/ogc/callbacks.ts';
import { runInContainer } from '../lib/work/turn/turn.ts';

const stopping = new AbortController();
process.on('SIGTERM', () => stopping.abort());

const ticket = JSON.parse(String(process.env.BIDE_TICKET)) as Ticket;
const engine = openEngine(import.meta.dirname, process.env, PATIENT);
await runInContainer(engine, ticket, stopping.signal, callBack(engine));
