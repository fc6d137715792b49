import { glob, readFile, stat } from 'node:fs/promises';
import { messageOf, quote } from '../../errors.ts';
import type { OutputSource } from '../../service/command.ts';
import type { Field, Values } from '../../service/description.ts';
import { itemsOf } from '../../service/values.ts';
import { MEGABYTE } from '../../settings.ts';
import { decodeText, withoutFinalLineEnds } from '../../text.ts';
import { type Host, WorkFailed } from '../contract.ts';
import { findInside } from '../files/folder.ts';
import { fromPrinted } from './printed.ts';
import { inTime, matchLine } from './progress.ts';

const MAX_TEXT = 5 * MEGABYTE;
const NAMED_MATCHES = 10;

/** What has been picked from a program's output so far, by the name of the field. */
export type Captured = Record<string, string>;

/** Gathers a command's outputs: from what it prints while it runs, and from its files afterwards. */
export class CommandOutputs {
  readonly captured: Captured;
  readonly #sources: [Field, OutputSource][];
  /** A line that could not be matched may have held a value, so the outputs cannot be trusted. */
  #fault: WorkFailed | undefined;

  constructor(fields: Field[], sources: Record<string, OutputSource>, captured: Captured) {
    this.captured = captured;
    this.#sources = fields.map((field) => [field, sources[field.name] as OutputSource]);
  }

  /** Where stdout goes if it is a file output. Its bytes are then not read as text. */
  get stdoutFile(): string | undefined {
    const [field] = this.#sources.find(([{ file }, source]) => file && 'stdout' in source) ?? [];
    return field && field.name + (field.file?.extensions[0] ?? '');
  }

  onStdout(text: string): void {
    for (const [field, source] of this.#sources) if ('stdout' in source) this.#append(field, text);
  }

  onLine(line: string, whole: boolean): void {
    for (const [field, source] of this.#sources) {
      if (!('pattern' in source) || this.#fault) continue;
      try {
        const match = inTime(line, () => matchLine(source.pattern, line));
        if (!match) continue;
        if (!whole) throw new Error('it matches part of a line of over 5 MB. Make that output a file()');
        if (!field.list) this.captured[field.name] = '';
        this.#append(field, `${match[1] ?? match[0]}\n`);
      } catch (error) {
        this.#fault = new WorkFailed(`The pattern of ${field.name} failed: ${messageOf(error)}.`);
      }
    }
  }

  async collect({ folder, log }: Host): Promise<Values> {
    if (this.#fault) throw this.#fault;
    const values: Values = {};
    for (const [field, source] of this.#sources) {
      if (field.file) {
        const name = 'file' in source ? source.file : String(this.stdoutFile);
        values[field.name] = await (field.list ? matchesOf : oneMatchOf)(field, folder, name);
        continue;
      }
      const text =
        'file' in source ? await readOutput(field, folder, source.file) : this.#printed(field, source);
      if (text !== undefined) values[field.name] = readValue(field, text, log);
    }
    return values;
  }

  #printed({ name, required, list }: Field, source: OutputSource): string | undefined {
    const text = this.captured[name];
    if (!('pattern' in source)) return text ?? '';
    if (text !== undefined || !required || list) return text;
    throw new WorkFailed(
      `The program ended without printing a line that matches ${source.pattern}, which holds ${name}.`,
    );
  }

  #append(field: Field, text: string): void {
    const before = this.captured[field.name] ?? '';
    if (before.length <= MAX_TEXT) this.captured[field.name] = before + text;
  }
}

function readValue(field: Field, text: string, log: Host['log']): unknown {
  if (text.length > MAX_TEXT) throw tooLong(field);
  const body = withoutFinalLineEnds(text);
  const texts = field.list ? itemsOf(field, body) : [body];
  const items = texts.map((item) => fromPrinted(field, item));
  const odd = items.findIndex(Number.isNaN);
  if (odd < 0) return field.list ? items.flat() : items[0];
  // A list goes whole, because its other items would change their places.
  const fact = `${field.name} ${field.list ? 'has' : 'is'} ${quote(texts[odd]?.trim())}, which is not a finite number`;
  if (field.required)
    throw new WorkFailed(`The output ${fact}. With .optional(), it would be left out and the job succeed.`);
  log(`The output ${fact}, and is left out.\n`);
  return undefined;
}

/** Those of the field's kind. A single field takes any if there are none, so that the mistake can be named. */
async function matchesOf({ file, list }: Field, folder: string, pattern: string): Promise<string[]> {
  const found = (await Array.fromAsync(glob(pattern, { cwd: folder }))).filter((name) =>
    findInside(folder, name),
  );
  const fitting = found.filter((name) => findInside(folder, name)?.isFolder === !!file?.directory);
  return (fitting.length > 0 || list ? fitting : found).sort(
    new Intl.Collator('en', { numeric: true }).compare,
  );
}

async function oneMatchOf(field: Field, folder: string, pattern: string): Promise<string | undefined> {
  if (findInside(folder, pattern)) return pattern;
  const matches = await matchesOf(field, folder, pattern);
  if (matches.length === 1 || (matches.length === 0 && !field.required)) return matches[0];
  if (matches.length === 0)
    throw new WorkFailed(`The program ended without writing ${pattern}, which holds ${field.name}.`);
  const named = matches.slice(0, NAMED_MATCHES).join(', ') + (matches.length > NAMED_MATCHES ? ', ...' : '');
  throw new WorkFailed(
    `${field.name} takes one file, but ${pattern} has ${matches.length} matches: ${named}.`,
  );
}

async function readOutput(field: Field, folder: string, pattern: string): Promise<string | undefined> {
  const name = await oneMatchOf(field, folder, pattern);
  const found = name === undefined ? undefined : findInside(folder, name);
  if (!found) return undefined;
  if (found.isFolder) throw new WorkFailed(`${name} is a folder. Make ${field.name} a directory().`);
  if ((await stat(found.real)).size > MAX_TEXT) throw tooLong(field);
  return decodeText(await readFile(found.real));
}

function tooLong(field: Field): WorkFailed {
  return new WorkFailed(
    `The output ${field.name} is over 5 MB, which is too much for a value. Make it a file().`,
  );
}
