// bide/testing: runs a service inside a test, with no server.

import { mkdtemp } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeService } from './build/describe.ts';
import { SetupError } from './errors.ts';
import { once } from './once.ts';
import { commandOf } from './service/command.ts';
import type { Fields, Given, Parsed, Service } from './service/define.ts';
import type { JobFacts } from './service/job.ts';
import { mapFiles } from './service/values.ts';
import { removeFolder, shortTemporaryFolder } from './work/files/folder.ts';
import { runHere } from './work/in-process.ts';

export interface RunOptions extends Partial<Pick<JobFacts, 'caller' | 'token' | 'extraParameters'>> {
  /** The service's folder, for a program or Dockerfile there, a function in an image, or a service beside it. */
  folder?: string;
  /** Messages to the job. What a test adds to the list while the job runs arrives too. */
  messages?: readonly string[];
  /** Cancels the job. */
  signal?: AbortSignal;
}

/** What the work has reported. The error of a job that fails has the same as its `reports`. */
export interface Reports {
  /** Each change, in order. */
  progress: { percent: number; message: string | undefined }[];
  log: string;
  /** The last HTML that it gave to the progress page. */
  page: string | undefined;
}

/** Disposing of it removes the output files. */
export interface Run<Outputs> extends Reports, AsyncDisposable {
  outputs: Outputs;
}

const NO_FOLDER = "runService needs the service's folder, such as { folder: import.meta.dirname }.";

function needsFolder({ work, software, runner }: Service): boolean {
  return !!(
    commandOf(work)?.program.startsWith('.') ||
    software?.dockerfile ||
    (runner === 'container' && !software)
  );
}

/** Checks the definition and the input, and runs the work to its end. A file is a path, going in and coming out. */
export async function runService<I extends Fields, O extends Fields, State>(
  service: Service<I, O, State>,
  input: Given<NoInfer<I>>,
  { folder: home, signal = new AbortController().signal, messages, ...facts }: RunOptions = {},
): Promise<Run<Parsed<O>>> {
  const definition = service as unknown as Service;
  if (home === undefined && needsFolder(definition)) throw new SetupError(NO_FOLDER);
  const description = describeService(definition, resolve(home ?? '.'));
  const given = mapFiles<string>(description.input, input, (path) => ({ url: pathToFileURL(path).href }));
  const reports: Reports = { progress: [], log: '', page: undefined };
  const progress = (percent: number | undefined, message: string | undefined): void => {
    const last = reports.progress.at(-1);
    const next = { percent: percent ?? last?.percent ?? 0, message: message ?? last?.message };
    if (next.percent !== last?.percent || next.message !== last.message) reports.progress.push(next);
  };
  const folder = await mkdtemp(join(shortTemporaryFolder(), 'bide-job-'));
  const remove = (): Promise<void> => removeFolder(folder);
  try {
    const loaded = { description, definition, home: resolve(home ?? '.'), source: home && resolve(home) };
    const siblings = once(async () =>
      (await import('./build/load.ts')).serviceFinder(resolve(String(home), '..'), folder),
    );
    const outputs = await runHere(loaded, given, {
      attach: async (one, own) =>
        one.description.image &&
        (await import('./images/attach.ts')).attachImage(one, { folder: own, signal, say: console.error }),
      async find(name, callee) {
        if (name === description.name) return loaded;
        const child = callee as Service | undefined;
        if (child && !needsFolder(child) && !(child.software && !commandOf(child.work)))
          return { description: describeService(child, loaded.home), definition: child, home: loaded.home };
        if (home === undefined) throw new SetupError(`${NO_FOLDER} It looks for ${name} beside that.`);
        return (await siblings())(name);
      },
      messages,
      folder,
      facts,
      signal,
      progress,
      log: (text) => Object.assign(reports, { log: reports.log + text }),
      page: (page) => Object.assign(reports, { page }),
    });
    if (!description.output.some((field) => field.file)) await remove();
    return { ...reports, outputs: outputs as Parsed<O>, [Symbol.asyncDispose]: remove };
  } catch (error) {
    await remove();
    throw error instanceof Error ? Object.assign(error, { reports }) : error;
  }
}
