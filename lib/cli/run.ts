import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle, describeBundle } from '../build/bundle.ts';
import { discoverServices } from '../build/discover.ts';
import { quote } from '../errors.ts';
import { companionOf } from '../names.ts';
import { loadService } from '../service/catalog.ts';
import type { ServiceDescription, Values } from '../service/description.ts';
import { fieldNamed, fromPairs, type Pair } from '../service/values.ts';
import { type OutputFile, withOutputFiles } from '../work/files/outputs.ts';
import type { LoadedService } from '../work/in-process.ts';
import { wrong } from './failure.ts';
import { withJobHere } from './here.ts';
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

export async function run(
  name: string,
  words: string[],
  options: Delivery & { format: string },
): Promise<void> {
  const inputs = parseInputs(words);
  checkOutFolder(options);
  await withJobHere({}, async (scratch, runJob) => {
    const service = await load(name, join(scratch, 'bundle'));
    const { description } = service;
    const source = join(findServicesFolder(), description.folder);
    const { outputs, folder } = await runJob(service, valuesOf(description, inputs, options.format), source);
    const bounds = { folder, maxBytes: Number.POSITIVE_INFINITY };
    await deliver(withOutputFiles(description.output, outputs, bounds, asDownload), options);
  });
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
