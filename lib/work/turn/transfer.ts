// Moves files between a job's folder and the outside, as streams.
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '../../errors.ts';
import type { Reader } from '../../jobs/engine.ts';
import { newFileObject, type StoredFile, safeName } from '../../jobs/files.ts';
import type { InputFile } from '../../jobs/inputs.ts';
import { prefixOf } from '../../jobs/record.ts';
import { UrlRefused } from '../../net/address.ts';
import { download, UrlUnreachable } from '../../net/request.ts';
import type { Field, Values } from '../../service/description.ts';
import { mapFiles } from '../../service/values.ts';
import { MEGABYTE } from '../../settings.ts';
import { WorkFailed } from '../contract.ts';
import type { Attempt } from './attempt.ts';
import type { Checkpoint } from './checkpoint.ts';

const AT_ONCE = 4;

async function forEach<T>(items: T[], action: (item: T) => Promise<void>): Promise<void> {
  const queue = items.values();
  const lane = async (): Promise<void> => {
    for (const item of queue) await action(item);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, lane));
}

async function fetchFile(
  reader: Reader,
  file: InputFile,
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  const { maxFileBytes, allowedHosts, fetchMs } = reader.settings;
  const source =
    'url' in file
      ? download(file.url, maxFileBytes, { allowedHosts, timeoutMs: fetchMs, signal })
      : await reader.store.bucket.open(file.object);
  if (!source) throw new WorkFailed(`The file given as ${file.field} has expired or was removed.`);
  await mkdir(dirname(join(folder, file.path)), { recursive: true });
  await pipeline(source, createWriteStream(join(folder, file.path)), { signal }).catch(
    (error: NodeJS.ErrnoException) => {
      if (error.code === 'ENOSPC') throw new WorkFailed(`${file.field} does not fit on the worker's disk.`);
      if (!(error instanceof UrlRefused || error instanceof UrlUnreachable)) throw error;
      throw new WorkFailed(
        `${file.field} could not be fetched: ${messageOf(error)}.`,
        error instanceof UrlUnreachable,
      );
    },
  );
}

/** With a `checkpoint`, a file from outside the job is copied into it, so that every slice sees the same. */
export async function fetchFiles(
  reader: Reader,
  attempt: Attempt,
  files: InputFile[],
  folder: string,
  checkpoint?: Checkpoint,
): Promise<void> {
  const copies = files.length > 0 ? await checkpoint?.load() : undefined;
  await forEach(files, async (file) => {
    const { field, path } = file;
    const copy = copies?.[`file:${path}`] as string | undefined;
    await fetchFile(reader, copy ? { field, path, object: copy } : file, folder, attempt.signal);
    if (!checkpoint || copy || ('object' in file && file.object.startsWith(prefixOf(attempt.job)))) return;
    const object = attempt.objectName('input');
    await reader.store.bucket.write(object, createReadStream(join(folder, path)));
    await checkpoint.save({ [`file:${path}`]: object });
  });
}

/** Gives the outputs with each path replaced by the file as it is stored. */
export async function storeFiles(
  { store, settings }: Reader,
  attempt: Attempt,
  fields: Field[],
  outputs: Values,
): Promise<Values> {
  const uploads: [path: string, field: Field, file: StoredFile][] = [];
  const stored = mapFiles<string>(fields, outputs, (path, field) => {
    const file = {
      object: newFileObject(attempt.job),
      name: safeName(basename(path)),
      mediaType: String(field.file?.mediaType),
      size: 0,
    };
    uploads.push([path, field, file]);
    return file;
  });
  await forEach(uploads, async ([path, field, file]) => {
    file.size = (await stat(path)).size;
    if (file.size > settings.maxFileBytes) {
      throw new WorkFailed(
        `The output ${field.name} is over the limit of ${settings.maxFileBytes / MEGABYTE} MB for a file.`,
      );
    }
    await store.bucket.write(file.object, createReadStream(path, { signal: attempt.signal }));
  });
  return stored;
}
