import { execFile } from 'node:child_process';
import { realpathSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { promisify } from 'node:util';

/** The real path of a regular file. Undefined if there is none, or if `..` or a link leads out of the folder. */
export function fileInside(folder: string, path: string): string | undefined {
  try {
    const real = realpathSync(resolve(folder, path));
    return real.startsWith(realpathSync(folder) + sep) && statSync(real).isFile() ? real : undefined;
  } catch {
    return undefined;
  }
}

export async function removeFolder(folder: string): Promise<void> {
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  // A program may have left folders that are read-only.
  await remove().catch(() => promisify(execFile)('chmod', ['-R', 'u+rwx', folder]).then(remove));
}
