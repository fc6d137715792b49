import { glob, readFile, stat } from 'node:fs/promises';
import type { OutputSource } from '../../service/command.ts';
import type { Field, Values } from '../../service/description.ts';
import { fromText } from '../../service/values.ts';
import { MEGABYTE } from '../../settings.ts';
import { decodeText, linesOf, withoutFinalLineEnds } from '../../text.ts';
import { WorkFailed } from '../contract.ts';
import { fileInside } from '../files/folder.ts';
import { matchLine } from './progress.ts';

const MAX_TEXT = 5 * MEGABYTE;

/** What has been picked from a program's output so far, by the name of the field. */
export type Captured = Record<string, string>;

/** Gathers a command's outputs: from what it prints while it runs, and from its files afterwards. */
export class CommandOutputs {
  readonly captured: Captured;
  readonly #sources: [Field, OutputSource][];

  constructor(fields: Field[], sources: Record<string, OutputSource>, captured: Captured) {
    this.captured = captured;
    this.#sources = fields.map((field) => [field, sources[field.name] as OutputSource]);
  }

  /** Where stdout goes if it is a file output. Its bytes then never pass through the worker. */
  get stdoutFile(): string | undefined {
    const [field] = this.#sources.find(([{ type }, source]) => type === 'file' && 'stdout' in source) ?? [];
    return field && field.name + (field.file?.extensions[0] ?? '');
  }

  onStdout(text: string): void {
    for (const [field, source] of this.#sources) if ('stdout' in source) this.#append(field, text);
  }

  onLine(line: string): void {
    for (const [field, source] of this.#sources) {
      const match = 'pattern' in source ? matchLine(source.pattern, line) : null;
      if (!match) continue;
      if (!field.list) this.captured[field.name] = '';
      this.#append(field, `${match[1] ?? match[0]}\n`);
    }
  }

  async collect(folder: string): Promise<Values> {
    const values: Values = {};
    for (const [field, source] of this.#sources) {
      if (field.type === 'file') {
        values[field.name] = await findFiles(
          field,
          folder,
          'file' in source ? source.file : String(this.stdoutFile),
        );
        continue;
      }
      const text =
        'file' in source
          ? await readOutput(field, folder, source.file)
          : (this.captured[field.name] ?? ('stdout' in source ? '' : undefined));
      if (text === undefined) continue;
      if (text.length > MAX_TEXT) throw tooLong(field);
      const body = withoutFinalLineEnds(text);
      values[field.name] = field.list
        ? linesOf(body).map((line) => fromText(field, line))
        : fromText(field, body);
    }
    return values;
  }

  #append(field: Field, text: string): void {
    const before = this.captured[field.name] ?? '';
    if (before.length <= MAX_TEXT) this.captured[field.name] = before + text;
  }
}

async function findFiles(field: Field, folder: string, name: string): Promise<string | string[] | undefined> {
  if (!field.list) return written(field, folder, name) && name;
  const names = await Array.fromAsync(glob(name, { cwd: folder }));
  return names
    .filter((found) => fileInside(folder, found))
    .sort(new Intl.Collator('en', { numeric: true }).compare);
}

async function readOutput(field: Field, folder: string, name: string): Promise<string | undefined> {
  const path = written(field, folder, name);
  if (path && (await stat(path)).size > MAX_TEXT) throw tooLong(field);
  return path && decodeText(await readFile(path));
}

function written(field: Field, folder: string, name: string): string | undefined {
  const path = fileInside(folder, name);
  if (path || !field.required) return path;
  throw new WorkFailed(`The program ended without writing ${name}, which holds ${field.name}.`);
}

function tooLong(field: Field): WorkFailed {
  return new WorkFailed(
    `The output ${field.name} is over 5 MB, which is too much for a value. Make it a file().`,
  );
}
