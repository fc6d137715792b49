// Where the local stack's jobs work, and how all that they leave is cleared away.
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { removeContainers } from '../images/container.ts';
import { signalPrograms } from '../work/command/processes.ts';
import { removeFolder, shortTemporaryFolder } from '../work/files/folder.ts';
import { runtimeFolder } from './config.ts';

let disksMade = 0;

/** Marks what belongs to the stack of a data folder. */
export function ownerOf(data: string): string {
  return hash('sha256', realpathSync(data)).slice(0, 8);
}

/** Jobs' folders, whose paths have to be short wherever the data folder is. */
export function disksFolder(data: string): string {
  return join(shortTemporaryFolder(), `bide-${ownerOf(data)}`);
}

export function newDisk(disks: string): string {
  const disk = join(disks, String(++disksMade));
  mkdirSync(disk, { recursive: true });
  return disk;
}

const engineFile = (data: string): string => join(runtimeFolder(data), 'container-engine');

/** Only a stack that has used an engine asks it for containers that are left. */
export function noteEngine(data: string, command: string): void {
  writeFileSync(engineFile(data), command);
}

export function removeOwnContainers(data: string): void {
  const command = existsSync(engineFile(data)) && readFileSync(engineFile(data), 'utf8');
  if (command === 'podman' || command === 'docker') removeContainers(command, ownerOf(data));
}

/** Ends the programs and containers of the folder's jobs, and removes what they were working on. */
export async function clearDisks(data: string): Promise<void> {
  removeOwnContainers(data);
  // A stack of format 1 had its disks in the runtime folder.
  for (const folder of [disksFolder(data), runtimeFolder(data)]) signalPrograms(`${folder}/`, 'SIGKILL');
  await removeFolder(disksFolder(data));
}
