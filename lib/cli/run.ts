import { mkdtemp } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle, describeBundle } from '../build/bundle.ts';
import { discoverServices } from '../build/discover.ts';
import { BadInput, messageOf, quote } from '../errors.ts';
import { attachImage } from '../images/attach.ts';
import { companionOf } from '../names.ts';
import { loadService } from '../service/catalog.ts';
import type { ServiceDescription, Values } from '../service/description.ts';
import { fieldNamed, fromPairs, type Pair } from '../service/values.ts';
import { SECOND, waitUntil } from '../time.ts';
import { removeFolder, shortTemporaryFolder } from '../work/files/folder.ts';
import { type OutputFile, withOutputFiles } from '../work/files/outputs.ts';
import { type LoadedService, runHere } from '../work/in-process.ts';
import { Failure, wrong } from './failure.ts';
import {
  bytesOf,
  checkIsFile,
  decodeRdf,
  fileUrlOf,
  type Input,
  nameOf,
  parseInputs,
  textOf,
} from './inputs.ts';
import { checkOutFolder, type Delivery, Download, deliver } from './outputs.ts';
import { findServicesFolder } from './project.ts';
import { clearProgress, progressDisplay, say } from './terminal.ts';

export async function run(
  name: string,
  words: string[],
  options: Delivery & { format: string },
): Promise<void> {
  const inputs = parseInputs(words);
  checkOutFolder(options);
  const scratch = await mkdtemp(join(shortTemporaryFolder(), 'bide-run-'));
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());
  // What the service prints is no result.
  console.log = console.info = console.error;
  try {
    const service = await load(name, join(scratch, 'bundle'));
    const { description } = service;
    const folder = await mkdtemp(join(scratch, 'job-'));
    const values = valuesOf(description, inputs, options.format);
    const attaching = {
      source: join(findServicesFolder(), description.folder),
      folder,
      signal: interruption.signal,
      say,
    };
    await using elsewhere = await attachImage(service, attaching).catch((error: unknown) =>
      Promise.reject(
        interruption.signal.aborted ? new Failure('interrupted', 'The build was cancelled.') : error,
      ),
    );
    const running = runHere(service, values, {
      elsewhere,
      folder,
      signal: interruption.signal,
      progress: progressDisplay(),
      log(text) {
        clearProgress();
        process.stderr.write(text);
      },
      page: () => undefined,
    });
    const outputs = await Promise.race([running, givenUp(interruption.signal)]).catch((error: unknown) => {
      if (interruption.signal.aborted) throw new Failure('interrupted', 'The job was cancelled.');
      throw error instanceof BadInput ? error : new Failure('failed', `The job failed: ${messageOf(error)}`);
    });
    const bounds = { folder, maxBytes: Number.POSITIVE_INFINITY };
    await deliver(withOutputFiles(description.output, outputs, bounds, asDownload), options);
  } finally {
    await removeFolder(scratch);
  }
}

function asDownload({ field, name, open, companions }: OutputFile): Download {
  return new Download(name, open, {
    directory: field.file?.directory,
    companions: field.file?.companions?.map((pattern) => ({
      pattern,
      open: async () => companions?.find((other) => other.name === companionOf(name, pattern))?.open(),
    })),
  });
}

/** A function may ignore its signal. */
async function givenUp(signal: AbortSignal): Promise<never> {
  await waitUntil(Number.POSITIVE_INFINITY, signal);
  await waitUntil(Date.now() + 3 * SECOND);
  throw signal.reason;
}

/** Finds a service by its folder or its name, and bundles it as the stack does. */
async function load(name: string, root: string): Promise<LoadedService> {
  const isIt = (candidate: string): boolean => candidate.toLowerCase() === name.toLowerCase();
  const all = discoverServices(findServicesFolder());
  const byFolder = all.filter(({ folder }) => isIt(basename(folder)));
  const sources = byFolder.length > 0 ? byFolder : all;
  await bundle(root, [], sources);
  const services = await describeBundle(root, sources);
  const description =
    services.find((service) => isIt(service.name) || isIt(service.folder)) ??
    wrong(
      `There is no service ${quote(name)}. The services are: ${services.map((service) => service.name).join(', ')}.`,
    );
  const home = join(root, 'services', description.folder);
  return { description, definition: await loadService(home), home };
}

function valuesOf({ input: fields, sadi }: ServiceDescription, inputs: Input[], format: string): Values {
  const pairs = inputs.map((input): Pair => {
    if (sadi && 'path' in input && (input.name ?? 'rdf') === 'rdf')
      return ['rdf', decodeRdf(bytesOf(input.path), input.path)];
    const field = fieldNamed(fields, nameOf(input));
    if (!field.file) return [field.name, textOf(input)];
    if ('text' in input) return [field.name, fileUrlOf(input)];
    if (!field.file.directory) checkIsFile(input.path);
    return [field.name, input.path === '-' ? { bytes: bytesOf('-') } : pathToFileURL(input.path).href];
  });
  return { ...(sadi && { format }), ...fromPairs(fields, pairs) };
}
