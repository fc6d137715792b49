// The files in a job's folder that an output's pattern names.
import { glob } from 'node:fs/promises';
import type { Field } from '../../service/description.ts';
import { type Host, WorkFailed } from '../contract.ts';
import { findInside } from '../files/folder.ts';

const NAMED_MATCHES = 10;

/** Those of the field's kind. A single field takes any if there are none, so that the mistake can be named. */
export async function matchesOf(field: Field, { folder, log }: Host, pattern: string): Promise<string[]> {
  const kindOf = (name: string): 'fitting' | 'other' | 'misnamed' | 'outside' => {
    const found = findInside(folder, name);
    if (!found) return name.includes('\ufffd') ? 'misnamed' : 'outside';
    return found.isFolder === !!field.file?.directory ? 'fitting' : 'other';
  };
  const names = await Array.fromAsync(glob(pattern, { cwd: folder }));
  names.sort(new Intl.Collator('en', { numeric: true }).compare);
  const { fitting = [], other = [], misnamed, outside } = Object.groupBy(names, kindOf);
  const leaveOut = (some: string[] | undefined, reason: string): void =>
    some?.length ? log(`${field.name} is without ${listed(some)}: ${reason}.\n`) : undefined;
  leaveOut(misnamed, 'a name must be UTF-8');
  leaveOut(outside, "only files and folders within the job's folder are taken");
  if (fitting.length > 0) return fitting;
  if (!field.list) return other;
  leaveOut(other, `it takes ${field.file?.directory ? 'folders' : 'files'}`);
  return [];
}

export async function oneMatchOf(field: Field, host: Host, pattern: string): Promise<string | undefined> {
  if (findInside(host.folder, pattern)) return pattern;
  const matches = await matchesOf(field, host, pattern);
  if (matches.length === 1 || (matches.length === 0 && !field.required)) return matches[0];
  if (matches.length === 0)
    throw new WorkFailed(`The program ended without writing ${pattern}, which holds ${field.name}.`);
  throw new WorkFailed(
    `${field.name} takes one file, but ${pattern} has ${matches.length} matches: ${listed(matches)}.`,
  );
}

function listed(names: string[]): string {
  return names.slice(0, NAMED_MATCHES).join(', ') + (names.length > NAMED_MATCHES ? ', ...' : '');
}
