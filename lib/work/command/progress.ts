import { open } from 'node:fs/promises';
import type { Reading } from '../../service/command.ts';
import { decodeText } from '../../text.ts';

/** Undefined for a file that is missing, half-written or not a percentage. */
export async function readStatusFile(path: string): Promise<Reading | undefined> {
  try {
    await using file = await open(path);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(2048));
    return parseStatus(decodeText(buffer.subarray(0, bytesRead)));
  } catch {
    return undefined;
  }
}

export function parseStatus(text: string): Reading | undefined {
  const match = /^(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)(?:[ \t]*%)?(?:\s+(.*))?$/is.exec(text.trim());
  const percent = Number(match?.[1]?.replace(',', '.'));
  return percent <= 100 ? { percent, message: match?.[2] } : undefined;
}

export function matchProgress(pattern: RegExp, line: string): Reading | undefined {
  const match = matchLine(pattern, line);
  if (!match) return undefined;
  const groups: Record<string, string | undefined> = match.groups ?? { percent: match[1] };
  const { percent, done, total, message } = groups;
  const value = percent === undefined ? (100 * Number(done)) / Number(total) : Number(percent);
  return { percent: Number.isFinite(value) ? value : undefined, message: message?.trim() };
}

/** A pattern with the g or y flag would otherwise remember where it stopped. */
export function matchLine(pattern: RegExp, line: string): RegExpExecArray | null {
  pattern.lastIndex = 0;
  return pattern.exec(line);
}

const MAX_LINE = 16 * 1024;

/** Splits a stream into lines. A carriage return ends one too, as progress bars use it. */
export function lineSplitter(onLine: (line: string) => void): (text: string) => void {
  let rest = '';
  return (text) => {
    const lines = (rest + text).split(/[\r\n]+/);
    rest = (lines.pop() ?? '').slice(-MAX_LINE);
    for (const line of lines) if (line) onLine(line.slice(0, MAX_LINE));
  };
}
