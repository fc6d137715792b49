import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { S3Client } from '@aws-sdk/client-s3';
import { inLanes } from '../lanes.ts';
import { attachment } from '../names.ts';
import { once } from '../once.ts';
import { MEGABYTE } from '../settings.ts';
import { type ClientOptions, call, callUnless } from './call.ts';

type Connection = typeof import('./s3-sdk.ts') & { client: S3Client; signer: S3Client };

const SIGNED_SECONDS = 900;
const PART = 8 * MEGABYTE;
const PARTS_AT_ONCE = 3;
const MAX_COPY_BYTES = 5 * 1024 * MEGABYTE;

export class Bucket {
  readonly #name: string;
  readonly #connect: () => Promise<Connection>;

  /** Signed URLs lead to `publicUrl`, if callers reach S3 at another endpoint than this function does. */
  constructor(name: string, options: ClientOptions, publicUrl?: string) {
    this.#name = name;
    this.#connect = once(async () => {
      const sdk = await import('./s3-sdk.ts');
      // A checksum by default would also be signed into upload URLs, before the file is known.
      const config = { ...options, requestChecksumCalculation: 'WHEN_REQUIRED' as const };
      const client = new sdk.S3Client(config);
      return {
        ...sdk,
        client,
        signer: publicUrl
          ? new sdk.S3Client({ ...config, endpoint: publicUrl, forcePathStyle: true })
          : client,
      };
    });
  }

  /** A stream goes up in parts, so memory does not grow with it. */
  async write(name: string, body: string | Buffer | Readable): Promise<void> {
    const { client, PutObjectCommand, Upload } = await this.#connect();
    const params = { ...this.#address(name), Body: body };
    if (typeof body === 'string' || Buffer.isBuffer(body))
      await call(client.send(new PutObjectCommand(params)));
    else await call(new Upload({ client, params, partSize: PART, queueSize: 2 }).done());
  }

  /** Gives the size. The SDK's own upload copies each part into a new buffer, which takes longer than sending it. */
  async writeFile(name: string, path: string, signal: AbortSignal): Promise<number> {
    await using file = await open(path);
    const { size } = await file.stat();
    if (size <= PART) return this.write(name, await file.readFile()).then(() => size);
    const { client, ...sdk } = await this.#connect();
    const { UploadId } = await call(client.send(new sdk.CreateMultipartUploadCommand(this.#address(name))));
    const upload = { ...this.#address(name), UploadId };
    const Parts = Array.from({ length: Math.ceil(size / PART) }, (_, index) => ({
      PartNumber: index + 1,
      ETag: '',
    }));
    const spare: Buffer[] = [];
    try {
      await inLanes(PARTS_AT_ONCE, Parts, async (part) => {
        signal.throwIfAborted();
        const buffer = spare.pop() ?? Buffer.allocUnsafe(PART);
        const position = (part.PartNumber - 1) * PART;
        const Body = buffer.subarray(0, Math.min(PART, size - position));
        if ((await file.read(Body, { position })).bytesRead < Body.length)
          throw new Error(`${path} changed while it was being stored.`);
        part.ETag = String(
          (
            await call(
              client.send(new sdk.UploadPartCommand({ ...upload, PartNumber: part.PartNumber, Body })),
            )
          ).ETag,
        );
        spare.push(buffer);
      });
      await call(
        client.send(new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } })),
      );
      return size;
    } catch (error) {
      await client.send(new sdk.AbortMultipartUploadCommand(upload)).catch(() => undefined);
      throw error;
    }
  }

  /** Within S3, up to the 5 GB that it copies in one call. False if there is no such object. */
  async copy(from: string, to: string, size: number): Promise<boolean> {
    const { client, CopyObjectCommand } = await this.#connect();
    if (size <= MAX_COPY_BYTES) {
      const command = new CopyObjectCommand({ ...this.#address(to), CopySource: `${this.#name}/${from}` });
      return (await callUnless(['NoSuchKey'], client.send(command))) !== undefined;
    }
    const body = await this.open(from);
    if (body) await this.write(to, body);
    return !!body;
  }

  /** Undefined if there is no such object. */
  async open(name: string): Promise<Readable | undefined> {
    const { client, GetObjectCommand } = await this.#connect();
    const object = await callUnless(['NoSuchKey'], client.send(new GetObjectCommand(this.#address(name))));
    return object?.Body as Readable | undefined;
  }

  async read(name: string): Promise<Buffer | undefined> {
    const body = await this.open(name);
    return body && call(buffer(body));
  }

  async sizeOf(name: string): Promise<number | undefined> {
    const { client, HeadObjectCommand } = await this.#connect();
    return (await callUnless(['NotFound'], client.send(new HeadObjectCommand(this.#address(name)))))
      ?.ContentLength;
  }

  /** A URL that takes a PUT of exactly `size` bytes. */
  async signUpload(name: string, size: number): Promise<string> {
    const { signer, PutObjectCommand, getSignedUrl } = await this.#connect();
    const command = new PutObjectCommand({ ...this.#address(name), ContentLength: size });
    return getSignedUrl(signer, command, { expiresIn: SIGNED_SECONDS });
  }

  /** Where signed URLs lead. */
  readonly origin = once(async () => new URL(await this.signUpload('origin', 0)).origin);

  /** A URL that works for a few minutes. A browser saves what it gives, and never shows it as a page. */
  async signDownload(name: string, mediaType: string, fileName: string, method = 'GET'): Promise<string> {
    const { signer, GetObjectCommand, HeadObjectCommand, getSignedUrl } = await this.#connect();
    const request = {
      ...this.#address(name),
      ResponseContentType: mediaType,
      ResponseContentDisposition: attachment(fileName),
    };
    // The method is signed too.
    const options = { expiresIn: SIGNED_SECONDS };
    return method === 'HEAD'
      ? getSignedUrl(signer, new HeadObjectCommand(request), options)
      : getSignedUrl(signer, new GetObjectCommand(request), options);
  }

  async delete(name: string): Promise<void> {
    const { client, DeleteObjectCommand } = await this.#connect();
    await call(client.send(new DeleteObjectCommand(this.#address(name))));
  }

  /** The first thousand names that start with `prefix`, in order. */
  async list(prefix: string): Promise<string[]> {
    const { client, ListObjectsV2Command } = await this.#connect();
    const page = await call(client.send(new ListObjectsV2Command({ Bucket: this.#name, Prefix: prefix })));
    return (page.Contents ?? []).map((object) => String(object.Key));
  }

  async deleteUnder(prefix: string): Promise<void> {
    for (let names = await this.list(prefix); names.length > 0; names = await this.list(prefix)) {
      for (const name of names) await this.delete(name);
    }
  }

  #address(name: string): { Bucket: string; Key: string } {
    return { Bucket: this.#name, Key: name };
  }
}
