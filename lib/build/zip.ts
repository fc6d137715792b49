import { createWriteStream, lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import yazl from 'yazl';
import { listTree } from './service-files.ts';

/** Keeps run bits, links and empty folders. The same files give the same bytes, so a function that has not changed is not redeployed. */
export async function zip(folder: string, file: string): Promise<void> {
  const archive = new yazl.ZipFile();
  const mtime = new Date(2000, 0, 1);
  for (const name of listTree(folder)) {
    const path = join(folder, name);
    const stats = lstatSync(path);
    if (stats.isSymbolicLink())
      archive.addBuffer(Buffer.from(readlinkSync(path)), name, { mode: 0o120777, mtime });
    else if (stats.isFile())
      archive.addFile(path, name, { mode: stats.mode & 0o100 ? 0o100755 : 0o100644, mtime });
    else if (readdirSync(path).length === 0) archive.addEmptyDirectory(name, { mode: 0o40755, mtime });
  }
  archive.end();
  await pipeline(archive.outputStream, createWriteStream(file));
}
