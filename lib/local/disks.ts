// Where the local stack's jobs work.
import { hash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { signalPrograms } from '../work/command/processes.ts';
import { removeFolder, shortTemporaryFolder } from '../work/files/folder.ts';
import { runtimeFolder } from './config.ts';

/** Jobs' folders, whose paths have to be short wherever the data folder is. */
export function disksFolder(data: string): string {
  return join(shortTemporaryFolder(), `bide-${hash('sha256', realpathSync(data)).slice(0, 8)}`);
}

/** Ends the programs of the folder's jobs, and removes what they were working on. */
export async function clearDisks(data: string): Promise<void> {
  // A stack of format 1 had its disks in the runtime folder.
  for (const folder of [disksFolder(data), runtimeFolder(data)]) signalPrograms(`${folder}/`, 'SIGKILL');
  await removeFolder(disksFolder(data));
}
