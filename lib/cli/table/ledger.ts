// What has become of a table's rows: a line of JSON for each event, so that a crash loses nothing.

import { hash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync, statSync } from 'node:fs';
import type { Values } from '../../service/description.ts';
import { asEscape } from '../../text.ts';
import { wrong } from '../failure.ts';
import type { Input } from '../inputs.ts';

const FORMAT = 1;

export interface Entry {
  job?: string;
  /** The name of the folder with its files. */
  folder?: string;
  status?: 'succeeded' | 'failed';
  outputs?: Values;
  error?: string;
}

/** A row is known by its inputs, so that rows can be added, sorted and mended between runs. */
export function idsOf(url: URL, rows: Input[][]): string[] {
  const counts = new Map<string, number>();
  const versionOf = (path: string): number[] => (({ size, mtimeMs }) => [size, mtimeMs])(statSync(path));
  return rows.map((inputs) => {
    const parts = inputs.map((input) =>
      JSON.stringify('path' in input ? [input, versionOf(input.path)] : input),
    );
    const byName = [...Map.groupBy(parts, (_, index) => String(inputs[index]?.name))].sort();
    const digest = hash('sha256', JSON.stringify([url.href, byName])).slice(0, 24);
    counts.set(digest, (counts.get(digest) ?? 0) + 1);
    return `${digest}-${counts.get(digest)}`;
  });
}

export class Ledger {
  readonly entries = new Map<string, Entry>();
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
    // A line that a crash has cut off lacks its last member.
    for (const line of (existsSync(path) && readFileSync(path, 'utf8').match(/^\{.*"end":true\}$/gm)) || []) {
      const { format, id, entry } = JSON.parse(line) as { format: number; id: string; entry: Entry };
      if (format > FORMAT) wrong(`A later release of Bide wrote ${path}. Upgrade Bide.`);
      this.entries.set(id, entry);
    }
  }

  note(id: string, entry: Entry): void {
    this.entries.set(id, entry);
    const line = JSON.stringify({ format: FORMAT, id, entry, end: true }).replace(
      /[\u2028\u2029]/g,
      asEscape,
    );
    appendFileSync(this.#path, `\n${line}\n`);
  }
}
