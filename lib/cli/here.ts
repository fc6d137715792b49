// A job in this process, with its progress and its log on the terminal. Ctrl-C cancels it.
import { spawnSync } from 'node:child_process';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { ENDED_WHILE_LOADING } from '../build/inspect.ts';
import { BadInput, messageOf, SetupError } from '../errors.ts';
import type { Values } from '../service/description.ts';
import { SECOND, waitUntil } from '../time.ts';
import { crashOf } from '../work/code/thread-pool.ts';
import { removeFolder, shortTemporaryFolder } from '../work/files/folder.ts';
import { type Here, type LoadedService, runHere } from '../work/in-process.ts';
import { EXIT, Failure } from './failure.ts';
import { clearProgress, progressDisplay, say } from './terminal.ts';

type RunJob = (
  service: LoadedService,
  values: Values,
  find?: Here['find'],
) => Promise<{ outputs: Values; folder: string }>;

/** `scratch` and the job's files are there until `use` has ended. */
export async function withJobHere(
  { quiet }: { quiet?: boolean },
  use: (scratch: string, run: RunJob) => Promise<unknown>,
): Promise<void> {
  const scratch = await mkdtemp(join(shortTemporaryFolder(), 'bide-run-'));
  const interruption = new AbortController();
  const { signal } = interruption;
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interruption.abort());
  // What the service prints is no result.
  console.log = console.info = console.error;

  let isLoaded = false;
  // The service's code runs in this process, and could otherwise end it as if all were well.
  const onExit = (code: number): void => {
    say(isLoaded ? `The job failed: ${crashOf(code).message}` : ENDED_WHILE_LOADING);
    process.exitCode = isLoaded ? EXIT.failed : EXIT.wrong;
    // Nothing can be awaited any more.
    spawnSync('rm', ['-rf', scratch], { stdio: 'ignore' });
  };

  const attach: Here['attach'] = async (service, folder) =>
    service.description.image &&
    (await import('../images/attach.ts')).attachImage(service, { folder, signal, say });
  const run: RunJob = async (
    service,
    values,
    find = () => Promise.reject(new Error('There are no services.')),
  ) => {
    isLoaded = true;
    const folder = await mkdtemp(join(scratch, 'job-'));
    const running = runHere(service, values, {
      attach,
      find,
      folder,
      signal,
      progress: progressDisplay(),
      log(text) {
        clearProgress();
        if (!quiet) process.stderr.write(text);
      },
      page: () => undefined,
    });
    const outputs = await Promise.race([running, givenUp(signal)]).catch((error: unknown) => {
      if (signal.aborted) throw new Failure('interrupted', 'The job was cancelled.');
      throw error instanceof BadInput || error instanceof SetupError
        ? error
        : new Failure('failed', `The job failed: ${messageOf(error)}`);
    });
    return { outputs, folder };
  };
  process.on('exit', onExit);
  try {
    await use(scratch, run);
  } finally {
    process.off('exit', onExit);
    await removeFolder(scratch);
  }
}

/** A function may ignore its signal. */
async function givenUp(signal: AbortSignal): Promise<never> {
  await waitUntil(Number.POSITIVE_INFINITY, signal);
  await waitUntil(Date.now() + 3 * SECOND);
  throw signal.reason;
}
