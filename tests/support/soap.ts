import { SaxesParser } from 'saxes';
import { keyOf } from '../../lib/jobs/record.ts';
import { pauses } from './pauses.ts';

const escaped = (value) => String(value).replace(/[&<>\r]/g, (character) => `&#${character.charCodeAt(0)};`);

export function envelope(operation, values, namespace = 'waiter.sintef.no') {
  const elements = Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((item) => `<${name}>${escaped(item)}</${name}>`),
  );
  const body = `<${operation} xmlns="${namespace}">${elements.join('')}</${operation}>`;
  return `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>${body}</e:Body></e:Envelope>`;
}

/** The reply's leaf elements by name. A name that repeats gives a list. */
export function leavesOf(xml) {
  const leaves = {};
  const parser = new SaxesParser({ xmlns: true });
  let text = '';
  parser.on('opentag', (tag) => {
    text = tag.attributes['xsi:nil'] ? null : '';
  });
  parser.on('text', (piece) => {
    if (text !== undefined) text += piece;
  });
  parser.on('closetag', ({ local }) => {
    if (text !== undefined) leaves[local] = local in leaves ? [leaves[local], text].flat() : text;
    text = undefined;
  });
  parser.write(xml).close();
  return leaves;
}

export async function post(url, body, headers = { 'content-type': 'text/xml; charset=utf-8' }) {
  const response = await fetch(url, { method: 'POST', body, headers });
  const reply = leavesOf(await response.text());
  if (response.status !== (reply.faultcode ? 500 : 200))
    throw new Error(`Unexpected status ${response.status}`);
  return reply;
}

export const pageOf = (reply) => Buffer.from(reply.status_base64, 'base64').toString();
export const percentOf = (reply) => Number(/(\d+)%/.exec(pageOf(reply))?.[1]);

/** One job, as a workflow manager sees it. */
export class SoapJob {
  percents = [];

  constructor(stack, service, id = crypto.randomUUID(), token = 'token') {
    Object.assign(this, { stack, service, id, token, key: keyOf(service, id) });
  }

  call(operation, values) {
    const namespace = this.service === 'Waiter' ? undefined : `urn:bide:${this.service}`;
    const body = envelope(operation, { serviceID: this.id, sessionToken: this.token, ...values }, namespace);
    return post(`${this.stack.url}/${this.service.toLowerCase()}/${this.service}`, body);
  }

  start(values) {
    return this.call(`start${this.service}`, values);
  }

  poll() {
    return this.call('getServiceStatus');
  }

  abort() {
    return this.call('abortService');
  }

  /** Polls until COMPLETED or a fault, and gives that reply. */
  async end(pause = pauses()) {
    for (; ; await pause()) {
      const reply = await this.poll();
      if (reply.faultcode || reply.status_base64 === 'COMPLETED') return reply;
      if (reply.status_base64 !== 'UNCHANGED') this.percents.push(percentOf(reply));
    }
  }

  async run(values) {
    const started = await this.start(values);
    return started.faultcode ? started : this.end();
  }
}
