import { mkdir, mkdtemp, readdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Reader } from '../../jobs/engine.ts';
import type { InputFile, JobInput } from '../../jobs/inputs.ts';
import { type JobRecord, ownKeyOf } from '../../jobs/record.ts';
import { UrlRefused } from '../../net/address.ts';
import type { Gss } from '../../net/gss.ts';
import { once } from '../../once.ts';
import { SECOND } from '../../time.ts';
import { inThreads } from '../code/threads.ts';
import type { SliceFacts } from '../contract.ts';
import { removeFolder } from '../files/folder.ts';
import type { Runnable } from '../work.ts';

/** A longer wait is cheaper in the state machine than in a running Lambda. */
const SHORT_WAIT = 5 * SECOND;

/** Lambda keeps its disk when it restarts a worker that was killed, so each worker begins by clearing it. */
const scratch = once(async (): Promise<string> => {
  const root = join(tmpdir(), 'bide-jobs');
  await mkdir(root, { recursive: true });
  await Promise.all((await readdir(root)).map((name) => removeFolder(join(root, name))));
  return root;
});

/** All that is needed to run a job's service here. Disposing of it removes the working folder. */
export interface Workplace extends AsyncDisposable {
  service: Runnable;
  files: InputFile[];
  /** The caller's, if it was kept. The service has it among the facts only if it asks for it. */
  token: string | undefined;
  gss(signal: AbortSignal): Promise<Gss>;
  facts: Omit<SliceFacts, 'endsAt' | 'cutAt'>;
}

export async function tokenOf(
  { tokenKey }: Reader,
  { sealedToken, run, sealedFor = run }: JobRecord,
): Promise<string | undefined> {
  return sealedToken && (await import('../../aws/kms.ts')).unseal(tokenKey, sealedToken, sealedFor);
}

export async function prepareWorkplace(reader: Reader, job: JobRecord): Promise<Workplace> {
  const { catalog, store, settings } = reader;
  const description = catalog.get(job.service);
  const home = catalog.folderOf(description);
  const [definition, input] = await Promise.all([catalog.load(description), store.load<JobInput>(job.input)]);
  const token = await tokenOf(reader, job);
  const folder = await mkdtemp(`${await scratch()}/`);
  return {
    service: { description, definition, home, perform: inThreads(catalog.root, home) },
    files: input.files ?? [],
    token,
    async gss(signal) {
      const { gssWsdl, allowedHosts, fetchMs } = settings;
      if (!gssWsdl || !token) throw new UrlRefused('BIDE_GSS_WSDL is no longer set');
      return new (await import('../../net/gss.ts')).Gss(gssWsdl, token, {
        allowedHosts,
        timeoutMs: fetchMs,
        signal,
      });
    },
    facts: {
      job: {
        key: ownKeyOf(job),
        run: job.run,
        caller: input.caller,
        token: description.needsToken ? token : undefined,
        extraParameters: input.extraParameters ?? {},
      },
      input: input.values,
      folder,
      createdAt: job.createdAt,
      // Nothing could wake a synchronous job.
      longestWait: job.synchronous ? Number.POSITIVE_INFINITY : SHORT_WAIT,
      noRetries: job.retries === 0,
    },
    [Symbol.asyncDispose]: () => removeFolder(folder).catch(() => undefined),
  };
}
