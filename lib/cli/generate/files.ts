import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ownFile } from '../../build/own-files.ts';
import { wrong } from '../failure.ts';
import { type Printing, printResult } from '../terminal.ts';

/** Contents by path. */
export type Files = Record<string, string | Uint8Array>;

export interface Writing extends Printing {
  force?: boolean;
}

/** The files in one of the package's own folders. */
export function filesIn(folder: string): Record<string, string> {
  return Object.fromEntries(
    readdirSync(ownFile(folder)).map((name) => [name, readFileSync(join(ownFile(folder), name), 'utf8')]),
  );
}

/** Writes all of the files or none. Those in `merged` keep what they held, and so need no --force. */
export function writeFiles(folder: string, files: Files, options: Writing, merged: string[] = []): void {
  const pathOf = (name: string): string => relative('.', join(folder, name));
  const differs = (name: string): boolean =>
    existsSync(pathOf(name)) && !readFileSync(pathOf(name)).equals(Buffer.from(files[name] ?? ''));
  const taken = Object.keys(files).filter((name) => !merged.includes(name) && differs(name));
  if (taken.length > 0 && !options.force)
    wrong(`Nothing was written. Use --force to overwrite ${taken.map(pathOf).join(', ')}.`);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(pathOf(name)), { recursive: true });
    writeFileSync(pathOf(name), content);
    if (Buffer.from(content.slice(0, 2)).toString() === '#!') chmodSync(pathOf(name), 0o755);
  }
  const paths = Object.keys(files).map(pathOf);
  printResult(options, { files: paths }, paths.join('\n'));
}
