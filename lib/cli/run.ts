import { pathToFileURL } from 'node:url';
import { serviceFinder } from '../build/load.ts';
import { companionOf } from '../names.ts';
import type { ServiceDescription, Values } from '../service/description.ts';
import { fieldNamed, fromPairs, type Pair } from '../service/values.ts';
import { type OutputFile, withOutputFiles } from '../work/files/outputs.ts';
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
    const find = serviceFinder(findServicesFolder(), scratch);
    const service = await find(name);
    const { description } = service;
    const { outputs, folder } = await runJob(service, valuesOf(description, inputs, options.format), find);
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
