import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { wrong } from '../failure.ts';
import type { LoadOptions } from '../owl/load.ts';
import { findProject, findServicesFolder } from '../project.ts';
import { say } from '../terminal.ts';
import { type Definition, readDefinition } from './definition.ts';
import { type Files, filesIn, type Writing, writeFiles } from './files.ts';
import { plainLogic, sadiFiles } from './sadi.ts';
import { serviceNameOf } from './service-name.ts';
import { logicFromOntology } from './skeleton.ts';

interface NewOptions extends Writing, LoadOptions {
  command?: boolean;
  launch?: boolean;
  cwl?: string;
  sadi?: boolean;
  sync?: boolean;
  definition?: string;
  owl?: string;
  input?: string;
  output?: string;
}

export async function newService(folder: string, options: NewOptions): Promise<void> {
  const name = serviceNameOf(folder);
  if (!options.owl && (options.input || options.output || options.map || options.base))
    wrong('--input, --output, --map and --base are about an ontology, so they need --owl.');
  const services = findServicesFolder();
  const plain = (text: string): string => text.toLowerCase().replaceAll('-', '');
  const twin = (existsSync(services) ? readdirSync(services) : []).find(
    (other) => other !== folder && plain(other) === plain(folder),
  );
  if (twin)
    wrong(`The service in ${twin}/ has this name already. Names must differ in more than their case.`);
  const files = options.cwl
    ? await (await import('./cwl.ts')).cwlFiles(name, options.cwl, !!options.sync)
    : options.sadi || options.definition || options.owl
      ? await sadiService(name, options)
      : fromTemplate(name, options);
  writeFiles(join(services, folder), files, options);
  if ((options.sadi || options.owl) && !options.definition)
    say('Put your own description and provider into service.ts before you register it.');
  say(
    findProject()
      ? 'Test it with "npm test", or serve it with "npm start".'
      : 'This is no project yet. Make it one with "bide init".',
  );
}

function fromTemplate(name: string, { command, launch, sync = false }: NewOptions): Files {
  const files = filesIn(`templates/${command ? 'command' : launch ? 'launch' : 'function'}`);
  const service = String(files['service.ts'])
    .replace("'Example'", `'${name}'`)
    .replace('synchronous: false', `synchronous: ${sync}`);
  return { ...files, 'service.ts': service };
}

async function sadiService(name: string, options: NewOptions): Promise<Files> {
  const { owl, sync = false } = options;
  const given = options.definition === undefined ? undefined : readDefinition(options.definition, name);
  const definition: Definition = given ?? {
    description: `Say here what ${name} does.`,
    inputClass: `https://example.org/ontologies/${name}.owl#Input`,
    outputClass: `https://example.org/ontologies/${name}.owl#Output`,
    provider: { email: 'you@example.org', authority: 'example.org' },
  };
  if (!owl) return sadiFiles(name, definition, sync, plainLogic(definition));
  const [input, output] = [options.input ?? given?.inputClass, options.output ?? given?.outputClass];
  if (!input || !output) return wrong('--owl needs the two classes: --input <class> and --output <class>.');
  const { logic, ...classes } = await logicFromOntology(owl, input, output, options);
  return sadiFiles(name, { ...definition, ...classes }, sync, logic);
}
