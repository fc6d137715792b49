// Lambda mounts nothing, and only /tmp can be written. So an image has a link at each path where its program
// expects something of the job, and that leads to a second link in /tmp. A container runs one job at a time.
import { lstatSync, mkdirSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { WorkFailed } from '../contract.ts';

export function relayOf(mount: string): string {
  return `/tmp/bide-mounts/${encodeURIComponent(mount)}`;
}

export function pointMount(mount: string, target: string): void {
  const relay = relayOf(mount);
  if (!lstatSync(mount, { throwIfNoEntry: false })?.isSymbolicLink() || readlinkSync(mount) !== relay)
    throw new WorkFailed(`The program expects its files at ${mount}, so it can run only in its image.`);
  mkdirSync(dirname(relay), { recursive: true });
  rmSync(relay, { force: true });
  symlinkSync(target, relay);
}
