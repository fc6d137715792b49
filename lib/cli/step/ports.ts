// What a generated step takes and gives, from a service's description.
import type { Connection } from '../clients/connect.ts';
import { extrasOf, isFile, isList, isRequired, type Parameter } from '../clients/process.ts';
import { wrong } from '../failure.ts';

export interface Port {
  name: string;
  type: 'string' | 'integer' | 'number' | 'boolean' | 'object' | 'file' | 'folder';
  list: boolean;
  required: boolean;
  default?: unknown;
  choices?: unknown[];
  description?: string;
  companions: string[];
}

export interface Step {
  url: string;
  name: string;
  description?: string;
  inputs: Port[];
  outputs: Port[];
}

const TYPES = ['string', 'integer', 'number', 'boolean', 'object'] as const;

export async function stepOf({ client, url }: Connection): Promise<Step> {
  const process = await client.describe(url);
  if (!process?.outputs)
    return wrong(
      `${url} does not say what its outputs are. Give the URL of an OGC process, or of a service of Bide.`,
    );
  // The files that belong beside another are found there.
  const isOwn = ([name]: [string, Parameter]): boolean =>
    !(name.endsWith('Companions') && process.inputs?.[name.replace(/Companions$/, '')]?.companions);
  return {
    url: url.href,
    name: String(process.id),
    description: process.description,
    inputs: Object.entries(process.inputs ?? {})
      .filter(isOwn)
      .map(portOf),
    outputs: Object.entries(process.outputs).map(portOf),
  };
}

function portOf([name, parameter]: [string, Parameter]): Port {
  if (!/^[A-Za-z_][\w-]*$/.test(name))
    wrong(`The service has a field ${JSON.stringify(name)}, which a step cannot have.`);
  const { schema, description } = parameter;
  const item = schema?.items ?? schema;
  const { directory, patterns } = extrasOf(parameter);
  return {
    name,
    type: directory
      ? 'folder'
      : isFile(schema)
        ? 'file'
        : (TYPES.find((type) => type === item?.type) ?? 'string'),
    list: isList(parameter),
    required: isRequired(parameter),
    default: schema?.default,
    choices: item?.enum,
    description: typeof description === 'string' ? description : undefined,
    companions: patterns,
  };
}

export function isPath({ type }: Port): boolean {
  return type === 'file' || type === 'folder';
}

export function noteOf({ description, choices }: Port): string {
  return [description, choices && `One of ${choices.join(', ')}.`].filter(Boolean).join(' ');
}
