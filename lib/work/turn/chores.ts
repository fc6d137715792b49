import { messageOf } from '../../errors.ts';
import { cancelChildren, nudgeParent } from '../../jobs/children.ts';
import type { Engine, Reader } from '../../jobs/engine.ts';
import type { Chore, JobRecord } from '../../jobs/record.ts';
import { settle } from '../../jobs/rules.ts';
import { log } from '../../log.ts';
import { MINUTE } from '../../time.ts';
import { CHILDLESS } from '../contract.ts';
import { redact } from '../redact.ts';
import { loadSaved } from './checkpoint.ts';
import type { Notify } from './subscriber.ts';
import { prepareWorkplace } from './workplace.ts';

/** Does what is owed after a job has ended. Nothing that happens here changes how it ended. */
export async function doChores(engine: Engine, job: JobRecord, notify: Notify): Promise<JobRecord> {
  const actions: Record<Chore, () => Promise<unknown>> = {
    cancel: () => cancelLaunched(engine, job),
    notify: () => notify(job),
    children: () => cancelChildren(engine, job),
    parent: () => nudgeParent(engine, job),
  };
  const done: Chore[] = [];
  await Promise.all(
    job.chores.map(async (chore) => {
      try {
        await actions[chore]();
        done.push(chore);
      } catch (error) {
        log.warn(`${chore} failed`, { key: job.key }, error);
      }
    }),
  );
  return engine.store.change(job, settle(done));
}

async function cancelLaunched(reader: Reader, job: JobRecord): Promise<void> {
  const saved = await loadSaved(reader.store, job);
  if (!('state' in saved)) return;
  await using workplace = await prepareWorkplace(reader, job);
  const endsAt = Date.now() + MINUTE;
  const { token } = workplace.facts.job;
  await workplace.service
    .perform(
      { to: 'cancel', state: saved.state },
      {
        ...workplace.facts,
        endsAt,
        cutAt: endsAt,
        signal: AbortSignal.timeout(MINUTE),
        progress: () => undefined,
        log: () => undefined,
        page: () => undefined,
        save: async () => undefined,
        messages: async () => [],
        ...CHILDLESS,
      },
    )
    .catch((error: unknown) => Promise.reject(new Error(redact(messageOf(error), token))));
}
