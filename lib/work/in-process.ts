// Runs a service in this process, as one endless slice with no store. It is for `bide run` and for tests.
import { createWriteStream } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { randomId } from '../jobs/record.ts';
import { download } from '../net/request.ts';
import type { Service } from '../service/define.ts';
import type { ServiceDescription, Values } from '../service/description.ts';
import { checkInput, type PlacedFile } from '../service/input.ts';
import type { JobFacts } from '../service/job.ts';
import { DAY } from '../time.ts';
import { perform } from './code/perform.ts';
import type { Host, Saved, Slice } from './contract.ts';
import { runWork } from './work.ts';

export interface Here extends Pick<Host, 'signal' | 'progress' | 'log' | 'page'> {
  /** An empty folder for the job. */
  folder: string;
  facts?: Partial<JobFacts>;
}

export interface LoadedService {
  description: ServiceDescription;
  definition: Service;
  home: string;
}

/** Input files may have file: URLs. Output files are given as paths in the job's folder. */
export async function runHere(service: LoadedService, given: Values, here: Here): Promise<Values> {
  const { description, definition } = service;
  const never = Number.POSITIVE_INFINITY;
  const job = {
    key: randomId(),
    run: randomId(),
    caller: undefined,
    token: undefined,
    extraParameters: {},
    ...here.facts,
  };
  const { values, files } = checkInput(definition, description.input, given, job, never);
  const saved: Saved = {};
  const slice: Slice = {
    ...here,
    job,
    input: values,
    createdAt: Date.now(),
    once: false,
    endsAt: never,
    cutAt: never,
    longestWait: never,
    fetchFiles: async () => void (await Promise.all(files.map((file) => place(file, here)))),
    load: async () => saved,
    save: async (entries) => void Object.assign(saved, entries),
    loadFolder: async () => undefined,
    saveFolder: () => Promise.reject(new Error('An endless slice saves no folder.')),
  };
  try {
    const result = await runWork(
      { ...service, perform: (call, host) => perform(definition, call, host) },
      slice,
    );
    return (result as { outputs: Values }).outputs;
  } catch (error) {
    if ('state' in saved)
      await perform(
        definition,
        { to: 'cancel', state: saved.state },
        { ...slice, signal: new AbortController().signal },
      );
    throw error;
  }
}

async function place({ path, given }: PlacedFile, { folder, signal }: Here): Promise<void> {
  const target = join(folder, path);
  await mkdir(dirname(target), { recursive: true });
  if ('bytes' in given) return writeFile(target, given.bytes);
  const url = new URL(given.url);
  if (url.protocol === 'file:') return copyFile(url, target);
  if (url.protocol === 'data:') return writeFile(target, await (await fetch(url)).bytes());
  // It is the user's own machine, so the host that they name is allowed.
  const bounds = { allowedHosts: [url.hostname], timeoutMs: DAY, signal };
  await pipeline(download(given.url, Number.POSITIVE_INFINITY, bounds), createWriteStream(target));
}
