// CWL's conformance tests, judged by the rules that its own test runner documents.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DATA } from './tools.ts';

/** CWL_SUITE names another list in the same form, such as one of the whole suite. */
const LIST = process.env.CWL_SUITE ?? join(DATA, 'cwl/conformance/tests.json');

export const SUITE = join(LIST, '..');
export const TESTS = existsSync(LIST) ? JSON.parse(readFileSync(LIST, 'utf8')) : [];

export const checksumOf = (bytes) => `sha1$${createHash('sha1').update(bytes).digest('hex')}`;

/** Gives the first difference, or undefined. */
export function differenceOf(expected, actual, path = 'outputs') {
  const differs = `${path} is ${JSON.stringify(actual)}, and not ${JSON.stringify(expected)}`;
  const first = (differences) => differences.find(Boolean);
  if (expected === 'Any') return undefined;
  if (typeof expected !== 'object' || expected === null)
    return expected === (actual ?? null) ? undefined : differs;
  if (typeof actual !== 'object' || actual === null || Array.isArray(actual) !== Array.isArray(expected))
    return differs;
  if (Array.isArray(expected))
    return expected.length === actual.length
      ? first(expected.map((item, index) => differenceOf(item, actual[index], `${path}[${index}]`)))
      : differs;
  if (expected.class !== 'File' && expected.class !== 'Directory')
    return first(
      Object.keys({ ...expected, ...actual }).map((key) =>
        differenceOf(expected[key] ?? null, actual[key], `${path}.${key}`),
      ),
    );

  const { location, path: name = location, listing, contents, ...rest } = expected;
  const file = fileURLToPath(actual.location);
  if (name && name !== 'Any' && ![actual.location, file].some((own) => own.endsWith(`/${name}`)))
    return differs;
  if (listing?.some((child) => !actual.listing?.some((other) => !differenceOf(child, other)))) return differs;
  if (actual.class === 'File') {
    const bytes = readFileSync(file);
    if (actual.size !== bytes.length || actual.checksum !== checksumOf(bytes))
      return `${path} differs from its file`;
    if (contents !== undefined && contents !== bytes.toString()) return differs;
  }
  return first(Object.keys(rest).map((key) => differenceOf(rest[key], actual[key], `${path}.${key}`)));
}
