// Runs a service in this process, as one endless slice with no store. It is for `bide run` and for tests.

import { createReadStream, statSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { randomId } from '../jobs/record.ts';
import { download, UrlMissing } from '../net/request.ts';
import type { Service } from '../service/define.ts';
import type { Field, ServiceDescription, Values } from '../service/description.ts';
import { checkInput } from '../service/input.ts';
import type { JobFacts } from '../service/job.ts';
import type { PlacedFile } from '../service/plan.ts';
import { DAY } from '../time.ts';
import { childrenHere } from './children-here.ts';
import { perform } from './code/perform.ts';
import type { Host, Saved, Slice } from './contract.ts';
import { placeFiles, type Source } from './files/inputs.ts';
import { type Runnable, runWork } from './work.ts';

const MAX_DEPTH = 1000;

export interface Here extends Pick<Host, 'signal' | 'progress' | 'log' | 'page'> {
  /** An empty folder for the job. */
  folder: string;
  facts?: Partial<JobFacts>;
  /** What is added to it while the job runs arrives too. */
  messages?: readonly string[];
  /** Gives what runs a service's programs and code somewhere else, such as in its image. */
  attach(service: LoadedService, folder: string): Promise<Elsewhere | undefined>;
  /** Gives the service of a child. */
  find(name: string, definition: object | undefined): Promise<LoadedService>;
  /** How many parents the job has above it. */
  depth?: number;
}

export type Elsewhere = Pick<Runnable, 'start' | 'perform'> & AsyncDisposable;

export interface LoadedService {
  description: ServiceDescription;
  definition: Service;
  home: string;
  /** Its folder as its author has it. Undefined if it has no files. */
  source?: string;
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
  const { values, files } = checkInput(definition, description.input, given, job, {
    maxListLength: never,
    maxDepth: MAX_DEPTH,
  });
  const saved: Saved = {};
  await using elsewhere = await here.attach(service, here.folder);
  let reached = 0;
  const progress: Host['progress'] = (percent, message) => {
    reached = Math.max(reached, percent || 0);
    here.progress(percent, message);
  };
  await using children = childrenHere(description, { ...here, progress }, () => reached, runHere);
  const slice: Slice = {
    ...here,
    ...children,
    progress,
    job,
    input: values,
    createdAt: Date.now(),
    noRetries: false,
    endsAt: never,
    cutAt: never,
    longestWait: never,
    logUnfinished: () => undefined,
    fetchFiles: () =>
      placeFiles(files, {
        ...here,
        fields: description.input.map(withLazyNamed),
        maxBytes: never,
        open: (file) => open(file, here.signal),
      }),
    messages: async (from) => here.messages?.slice(from) ?? [],
    load: async () => saved,
    save: async (entries) => void Object.assign(saved, entries),
    loadFolder: async () => undefined,
    saveFolder: () => Promise.reject(new Error('An endless slice saves no folder.')),
  };
  const runnable: Runnable = {
    ...service,
    perform: (call, host) => perform(definition, call, host),
    ...elsewhere,
  };
  try {
    return ((await runWork(runnable, slice)) as { outputs: Values }).outputs;
  } catch (error) {
    if ('state' in saved)
      await runnable.perform(
        { to: 'cancel', state: saved.state },
        { ...slice, signal: new AbortController().signal },
      );
    throw error;
  }
}

/** On a server, a lazy input is a reference that ends in the caller's name for it. */
function withLazyNamed(field: Field): Field {
  return field.file?.lazy ? { ...field, file: { ...field.file, keepName: true, apart: true } } : field;
}

async function open(file: PlacedFile | { url: string }, signal: AbortSignal): Promise<Source> {
  const given = 'given' in file ? file.given : file;
  if ('bytes' in given) return { body: [given.bytes] };
  const url = new URL(given.url);
  if (url.protocol === 'data:') return { body: [await (await fetch(url)).bytes()] };
  if (url.protocol === 'file:') return openPath(fileURLToPath(url));
  // It is the user's own machine, so the host that they name is allowed.
  const bounds = { allowedHosts: [url.hostname], timeoutMs: DAY, signal };
  const found = await download(given.url, Number.POSITIVE_INFINITY, bounds);
  return { ...found, urls: [given.url, found.url] };
}

/** A folder is packed as `bide call` would, so that the work finds the same as on a server. */
async function openPath(path: string): Promise<Source> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new UrlMissing(`there is no ${path}`);
  if (!stats.isDirectory()) return { body: createReadStream(path), urls: [pathToFileURL(path).href] };
  const { pack } = await import('./files/pack.ts');
  return { body: await pack(path, '/', Number.POSITIVE_INFINITY), name: `${basename(path)}.zip` };
}
