import type { HandOver } from '../../http/hand-over.ts';
import { problem } from '../../http/problem.ts';
import type { Request } from '../../http/request.ts';
import { type Response, redirect } from '../../http/response.ts';
import type { Protocol } from '../../http/router.ts';
import type { Reader } from '../../jobs/engine.ts';
import { fileWithId, type StoredFile } from '../../jobs/files.ts';
import { inputWithId } from '../../jobs/inputs.ts';
import { jobWithKey } from '../../jobs/read.ts';
import { safeName } from '../../names.ts';

export function fileReads(reader: Reader, handOver: HandOver): Protocol {
  return {
    refuse: (error) => problem(error),
    routes: [
      { method: 'GET', path: '/files/{id}/{name}', handle: (request) => download(reader, request) },
      {
        method: 'GET',
        path: '/jobs/{id}/inputs/{file}/{name}',
        handle: (request) => downloadInput(reader, request),
      },
      { method: 'POST', path: '/uploads', handle: handOver },
    ],
  };
}

async function download(reader: Reader, request: Request): Promise<Response> {
  const { object, mediaType, name } = await fileWithId(
    reader,
    String(request.params.id),
    String(request.params.name),
  );
  return signedRedirect(reader, request, { object, mediaType, name });
}

async function downloadInput(reader: Reader, request: Request): Promise<Response> {
  const { id = '', file = '', name = '' } = request.params;
  const { object } = await inputWithId(reader, await jobWithKey(reader, id, request.token), file);
  return signedRedirect(reader, request, {
    object,
    mediaType: 'application/octet-stream',
    name: safeName(name),
  });
}

/** Signed at each call, because a signature dies with the credentials that made it. */
async function signedRedirect(
  reader: Reader,
  request: Request,
  { object, mediaType, name }: Omit<StoredFile, 'size'>,
): Promise<Response> {
  return redirect(
    302,
    await reader.store.bucket.signDownload(object, mediaType, name, request.event.requestContext.http.method),
  );
}
