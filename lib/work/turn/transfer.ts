// Moves files between a job's folder and the bucket or a URL, as streams.
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { Reader } from '../../jobs/engine.ts';
import { newFileObject, type StoredFile } from '../../jobs/files.ts';
import type { InputFile } from '../../jobs/inputs.ts';
import { prefixOf } from '../../jobs/record.ts';
import { inLanes } from '../../lanes.ts';
import { download } from '../../net/request.ts';
import type { Values } from '../../service/description.ts';
import { type Moves, WorkFailed } from '../contract.ts';
import { placeFiles, type Source, TRANSFERS_AT_ONCE } from '../files/inputs.ts';
import { type OutputFile, withOutputFiles } from '../files/outputs.ts';
import type { Attempt } from './attempt.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { Workplace } from './workplace.ts';

/** With a `checkpoint`, a file from outside the job is copied into it, so that every slice sees the same. */
export async function fetchFiles(
  { store, settings }: Reader,
  attempt: Attempt,
  { service, files, facts }: Workplace,
  checkpoint?: Checkpoint,
): Promise<Moves> {
  const { maxFileBytes: maxBytes, allowedHosts, fetchMs } = settings;
  const { signal } = attempt;
  const copies = files.length > 0 ? await checkpoint?.load() : undefined;

  const read = async (file: InputFile): Promise<Source> => {
    if ('url' in file) {
      const { body, name, url } = await download(file.url, maxBytes, {
        allowedHosts,
        timeoutMs: fetchMs,
        signal,
      });
      return { body, name, urls: [file.url, url] };
    }
    const body = await store.bucket.open(file.object);
    if (body) return { body };
    throw new WorkFailed(`The file given as ${file.field} has expired or was removed.`);
  };
  const open = async (file: InputFile): Promise<Source> => {
    const { field, path } = file;
    const copy = copies?.[`file:${path}`] as string | undefined;
    if (copy)
      return { ...(copies?.[`source:${path}`] as object), ...(await read({ field, path, object: copy })) };
    const source = await read(file);
    if (!checkpoint || ('object' in file && file.object.startsWith(prefixOf(attempt.job)))) return source;
    const written = async (onDisk: string): Promise<void> => {
      const object = attempt.objectName('input');
      await store.bucket.write(object, createReadStream(onDisk));
      await checkpoint.save({
        [`file:${path}`]: object,
        [`source:${path}`]: { name: source.name, urls: source.urls },
      });
    };
    return { ...source, written };
  };
  return placeFiles(files, {
    fields: service.description.input,
    folder: facts.folder,
    maxBytes,
    signal,
    open,
  });
}

/** Gives the outputs with each path replaced by the file as it is stored. */
export async function storeFiles(
  { store, settings }: Reader,
  attempt: Attempt,
  { service, facts }: Workplace,
  outputs: Values,
): Promise<Values> {
  const uploads: [OutputFile, StoredFile][] = [];
  const plan = (file: OutputFile, mediaType = String(file.field.file?.mediaType)): StoredFile => {
    const companions = file.companions?.map((companion) => plan(companion, 'application/octet-stream'));
    const stored = { object: newFileObject(attempt.job), name: file.name, mediaType, size: 0, companions };
    uploads.push([file, stored]);
    return stored;
  };
  const bounds = { folder: facts.folder, maxBytes: settings.maxFileBytes };
  const planned = withOutputFiles(service.description.output, outputs, bounds, plan);
  await inLanes(TRANSFERS_AT_ONCE, uploads, async ([file, stored]) => {
    async function* counted(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const piece of pieces) {
        attempt.signal.throwIfAborted();
        stored.size += piece.length;
        yield piece;
      }
    }
    await store.bucket.write(stored.object, Readable.from(counted(await file.open()), { objectMode: false }));
  });
  return planned;
}
