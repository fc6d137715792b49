import middy from '@middy/core';
import { PATIENT } from '../lib/aws/call.ts';
import { openEngine } from '../lib/jobs/open-engine.ts';
import { callBack } from '../lib/protocols/ogc/callbacks.ts';
import { sliceTime } from '../lib/work/turn/slice-time.ts';
import { type Turn, takeTurn } from '../lib/work/turn/turn.ts';

const engine = openEngine(import.meta.dirname, process.env, PATIENT);

export const handler = middy<Turn>({ timeoutEarlyInMillis: 0 }).handler((turn, context) =>
  takeTurn(engine, turn, sliceTime(engine.settings, context.getRemainingTimeInMillis()), callBack(engine)),
);
