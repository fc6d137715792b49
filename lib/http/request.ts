import type { APIGatewayProxyEventV2 } from 'aws-lambda';
import { BadInput, TooLarge } from '../errors.ts';
import { MEGABYTE, type Settings } from '../settings.ts';
import { charsetOf } from '../text.ts';
import type { Encoded } from '../xml/decode.ts';
import { inflate } from './inflate.ts';

/** The gateway's event. When status hands one to start, it adds its request id. */
export type HttpEvent = APIGatewayProxyEventV2 & { requestId?: string };

/** A request as the protocols see it. */
export class Request {
  /** In the log, and in the reply if something unexpected happens. */
  readonly id: string;
  readonly event: HttpEvent;
  readonly method: string;
  /** Below the context root, without a final slash. Undefined for a path outside it. */
  readonly path: string | undefined;
  /** The values of the route's {placeholders}. */
  params: Record<string, string> = {};
  readonly #settings: Settings;
  #body: Encoded | undefined;

  constructor(event: HttpEvent, id: string, settings: Settings) {
    this.id = event.requestId ?? id;
    this.event = event;
    this.#settings = settings;
    const { method } = event.requestContext.http;
    this.method = method === 'HEAD' ? 'GET' : method;
    const inside = `${event.rawPath}/`.startsWith(`${settings.contextRoot}/`);
    this.path = inside
      ? event.rawPath.slice(settings.contextRoot.length).replace(/\/$/, '') || '/'
      : undefined;
  }

  get wasHandedOver(): boolean {
    return this.event.requestId !== undefined;
  }

  header(name: string): string | undefined {
    return this.event.headers[name];
  }

  get isFromAllowedOrigin(): boolean {
    return this.#settings.corsOrigins.includes(this.header('origin') ?? '');
  }

  /** A bearer token, or the password of HTTP Basic. */
  get token(): string | undefined {
    const [, scheme, value = ''] =
      /^(bearer|basic)\s+(\S+)\s*$/i.exec(this.header('authorization') ?? '') ?? [];
    if (scheme?.toLowerCase() !== 'basic') return value || undefined;
    const pair = Buffer.from(value, 'base64').toString();
    return pair.slice(pair.indexOf(':') + 1).trim() || undefined;
  }

  get query(): URLSearchParams {
    return new URLSearchParams(this.event.rawQueryString);
  }

  /** The Content-Type without its parameters. */
  get mediaType(): string {
    return (this.header('content-type') ?? '').replace(/;.*/s, '').trim().toLowerCase();
  }

  /** The path of `base`. */
  get root(): string {
    const { publicUrl = '', contextRoot } = this.#settings;
    return publicUrl.replace(/^https?:\/\/[^/]*/, '') + contextRoot;
  }

  /** The address that the caller used, up to and including the context root. It never reaches another caller. */
  get base(): string {
    const { publicUrl, contextRoot } = this.#settings;
    if (publicUrl) return publicUrl + contextRoot;
    const host = this.header('host') ?? '';
    if (!/^([\w.-]+|\[[\da-f:]+\])(:\d+)?$/i.test(host))
      throw new BadInput('The Host header is not a host name.');
    return `${this.header('x-forwarded-proto') === 'http' ? 'http' : 'https'}://${host}${contextRoot}`;
  }

  /** With its Content-Encoding undone. Refuses one that is over the limit, before or after that. */
  body(): Encoded {
    this.#body ??= inflate(this.#rawBody(), this.header('content-encoding'), this.#settings.maxBodyBytes);
    return this.#body;
  }

  /** The same request with another body, to hand over one part of a batch. */
  withJson(document: unknown): Request {
    const { 'content-encoding': _, 'content-length': __, ...headers } = this.event.headers;
    const event = {
      ...this.event,
      headers: { ...headers, 'content-type': 'application/json' },
      body: JSON.stringify(document),
      isBase64Encoded: false,
    };
    return new Request(event, this.id, this.#settings);
  }

  #rawBody(): Encoded {
    const { body, isBase64Encoded } = this.event;
    const encoding = isBase64Encoded ? 'base64' : 'utf8';
    const limit = this.#settings.maxBodyBytes;
    if (Number(this.header('content-length')) > limit || Buffer.byteLength(body ?? '', encoding) > limit) {
      throw new TooLarge(`The request is over the limit of ${limit / MEGABYTE} MB.`);
    }
    return {
      bytes: Buffer.from(body ?? '', encoding),
      charset: charsetOf(this.header('content-type') ?? ''),
      recoded: !isBase64Encoded,
    };
  }
}
