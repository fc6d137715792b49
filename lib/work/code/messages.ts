import type { Job } from '../../service/job.ts';
import type { Host } from '../contract.ts';
import type { Steps } from './steps.ts';

/** `job.nextMessage`. What each call has got is stored, so a later slice neither repeats a message nor skips one. */
export function messageQueue(steps: Steps, host: Host): Job['nextMessage'] {
  let taken = steps.results('message').filter((result) => result !== undefined).length;
  const known: string[] = [];
  let turn: Promise<unknown> = Promise.resolve();

  const next = async (seconds?: number): Promise<string | undefined> => {
    const id = steps.nextId('message');
    const until =
      seconds === undefined ? Number.POSITIVE_INFINITY : await steps.deadline('job.nextMessage', seconds);
    // Calls take their messages, and store them, in the order in which they were made.
    const result = turn.then(() =>
      steps.awaitValue<string>(id, until, async () => {
        if (known.length <= taken) known.push(...(await host.messages(known.length)));
        return taken < known.length ? known[taken++] : undefined;
      }),
    );
    turn = result.catch(() => undefined);
    return result;
  };
  return next as Job['nextMessage'];
}
