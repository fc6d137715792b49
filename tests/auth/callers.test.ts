// The habits of real callers: Taverna's workflows, Weaver's client, MTOM, compressed bodies and other sites' pages.
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { useWorkFolder } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { bytesAt, endOf, execute, getJson, startProcess } from '../support/ogc.ts';
import { PREFIXES } from '../support/sadi.ts';
import { serve } from '../support/server.ts';
import { envelope, leavesOf, SoapJob } from '../support/soap.ts';
import { useSharedStack } from '../support/use-stack.ts';

const APP = 'https://app.example.org';
const stack = useSharedStack();
const { bide } = useWorkFolder();

describe.concurrent('a Taverna workflow', () => {
  /** As each loop of the published workflows: the same GET until it gives 200. */
  async function step(query, path = '/supersmart') {
    const seen = [];
    for (;;) {
      const response = await fetch(`${stack.url}${path}?${query}`, { headers: { accept: 'text/plain' } });
      if (response.status !== 202)
        return { status: response.status, text: await response.text(), seen: [...new Set(seen)] };
      seen.push(response.headers.get('jobid'));
      await setTimeout(200);
    }
  }

  it('gets the result of each step, though they share a jobid and name no service', async () => {
    const first = await step('command=Taxize&jobid=w1&infile=names');
    const second = await step(`service=SMRT&command=Align&jobid=w1&infile=${first.text}`);
    expect(second).toEqual({ status: 200, text: 'Align(Taxize(names))', seen: ['w1'] });
    expect(await step('service=Steps&command=Taxize&jobid=w1', '/biovel')).toEqual({ ...first, seen: [] });
  });

  it('gets 500 for a step that has failed, and so does bide call', async () => {
    expect(await step('command=Fail&jobid=w2')).toMatchObject({
      status: 500,
      text: expect.stringMatching(/<jobid>w2<.*No taxa/s),
    });
    const call = (command) => bide('call', `${stack.url}/biovel?service=Steps`, `command=${command}`);
    expect(await Promise.all([call('Fail'), call('A')])).toMatchObject([
      { code: 1 },
      { code: 0, stdout: 'A()\n' },
    ]);
  });

  it('gets the result of a synchronous service from one GET without a jobid', async () => {
    expect(await getJson(`${stack.url}/biovel?service=Roomy&script=echo+hi`)).toEqual({
      result: 'hi',
      numbers: [],
    });
  });
});

describe.concurrent("Weaver's client", () => {
  it('is called back, and picks a result by the relation of its link', async () => {
    using server = await serve((_, response) => response.end());
    const job = await startProcess(stack, 'Cat', {
      inputs: { data: { value: 'größe', encoding: 'binary' } },
      outputs: { copy: { transmissionMode: 'reference' } },
      mode: 'async',
      response: 'raw',
      subscribers: { successUri: server.url },
    });
    await eventually(() => server.requests).toHaveLength(1);
    const links = (await fetch(`${job}/results`)).headers.get('link');
    expect(String(await bytesAt(/<([^>]*)>; rel="copy"/.exec(links)[1]))).toBe('größe');
    const listed = (await getJson(`${stack.url}/jobs?process=Cat&detail=true`)).jobs;
    expect(new Set(listed.map(({ processID }) => processID))).toEqual(new Set(['Cat']));
  });

  it('reads the log and the errors of a job, and is told that no mail is sent', async () => {
    const job = await startProcess(stack, 'Shell', { inputs: { script: 'echo no licence; exit 2' } });
    await endOf(job);
    expect(await getJson(`${job}/logs`)).toContain('no licence');
    expect(await getJson(`${job}/exceptions`)).toMatchObject([
      { status: 500, detail: expect.stringContaining('code 2') },
    ]);
    expect(
      (await (await execute(stack, 'Waiter', { subscribers: { successEmail: 'a@example.org' } })).json())
        .detail,
    ).toContain('"successEmail" is not supported');
  });
});

it.concurrent("gives an unfinished job the link that OGC's compliance suite looks for", async () => {
  const job = await startProcess(stack, 'Waiter', {});
  expect((await getJson(job)).links).toContainEqual(expect.objectContaining({ rel: 'monitor', href: job }));
  await fetch(job, { method: 'DELETE' });
});

describe.concurrent('an MTOM request', () => {
  const bytes = Buffer.from([0, 255, 13, 10, 45, 45]);
  const send = async (operation, id, inner, cut = 0) => {
    const xml = envelope(operation, { serviceID: id }, 'urn:bide:Keeper').replace(
      /<\/[\w:]*serviceID>/,
      `$&${inner}`,
    );
    const body = Buffer.concat([
      Buffer.from(
        '--uuid:1\r\nContent-ID: <part@example.org>\r\nContent-Disposition: attachment; filename="größe.bin"\r\n\r\n',
      ),
      bytes,
      Buffer.from(
        `\r\n--uuid:1\r\nContent-Id: <root>\r\nContent-Type: application/xop+xml;charset=utf-8;type="text/xml"\r\n\r\n${xml}\r\n--uuid:1--`,
      ),
    ]);
    const type =
      'multipart/related;start="<root>";type="application/xop+xml";boundary="uuid:1";start-info="text/xml"';
    const response = await fetch(`${stack.url}/keeper/Keeper`, {
      method: 'POST',
      headers: { 'content-type': type },
      body: body.subarray(0, body.length - cut),
    });
    return leavesOf(await response.text());
  };
  const include = (id) =>
    `<named><xop:Include xmlns:xop="http://www.w3.org/2004/08/xop/include" href="cid:${id}"/></named>`;

  it('has an attachment as a file, and can poll too', async () => {
    const job = new SoapJob(stack, 'Keeper');
    await send(
      'startKeeper',
      job.id,
      `<script>echo "$1"; od -An -tu1 "$1" | xargs</script>${include('part%40example.org')}`,
    );
    await job.end();
    expect((await send('getServiceStatus', job.id, '')).text).toBe('inputs/größe.bin\n0 255 13 10 45 45');
  });

  it('is refused if an attachment is missing, or it is cut off', async () => {
    expect((await send('startKeeper', 'a', include('other'))).faultstring).toContain(
      'the attachment "cid:other", which the request does not have',
    );
    expect((await send('startKeeper', 'a', '', 40)).faultstring).toContain('is cut off');
  });
});

describe.concurrent.each([
  [
    'SOAP',
    '/waiter/Waiter',
    'text/xml',
    envelope('startWaiter', { serviceID: 'zipped', secondsToWait: 0 }),
    'UNSET',
  ],
  ['SADI', '/sadi/copy', 'text/turtle', `${PREFIXES} :a a :In.`, 'Out'],
  ['BioVeL', '/biovel', 'application/x-www-form-urlencoded', 'service=Waiter&secondsToWait=0', 'running'],
  ['OGC', '/processes/Waiter/execution', 'application/json', '{"inputs":{"secondsToWait":0}}', 'jobID'],
])('a compressed body over %s', (_, path, type, text, words) => {
  const send = async (encoding, body) =>
    (
      await fetch(stack.url + path, {
        method: 'POST',
        headers: { 'content-type': type, 'content-encoding': encoding },
        body,
      })
    ).text();

  it('is read, held to the limit as it inflates, and refused for what it is', async () => {
    expect(await send('gzip', gzipSync(text))).toContain(words);
    expect(await send('gzip', gzipSync(text + ' '.repeat(6e6)))).toContain(
      'inflates to over the limit of 5 MB',
    );
    expect(await send('lzma', text)).toMatch(/Content-Encoding .{1,6}lzma.{1,6} is not known/);
    expect(await send('gzip', text)).toContain('not valid gzip');
  });
});

it.concurrent('answers the pages of the origins that are named, and of no other', async () => {
  const ask = (origin, method, path = '/processes/Cat/execution') =>
    fetch(stack.url + path, {
      method,
      headers: { origin, 'sec-fetch-site': 'cross-site', 'access-control-request-headers': 'prefer' },
      body: method === 'POST' ? '{"inputs":{"data":""}}' : undefined,
    });
  const [leave, started, stranger] = await Promise.all([
    ask(APP, 'OPTIONS'),
    ask(APP, 'POST'),
    ask('https://other.example.org', 'POST'),
  ]);
  expect([leave.ok, leave.headers.get('access-control-allow-headers')]).toEqual([true, 'prefer']);
  expect([
    started.status,
    started.headers.get('access-control-allow-origin'),
    started.headers.get('access-control-allow-credentials'),
  ]).toEqual([201, APP, null]);
  expect(started.headers.get('access-control-expose-headers')).toContain('Location');
  expect((await ask(APP, 'GET', '/sadi/copy')).headers.get('vary')).toMatch(/Accept, Origin/);
  expect([stranger.status, stranger.headers.get('access-control-allow-origin')]).toEqual([403, null]);
});

it.concurrent('names the setting that a GSS URI needs', async () => {
  expect((await new SoapJob(stack, 'Cat').start({ data: 'it4i_anselm://home/a' })).faultstring).toContain(
    'BIDE_GSS_WSDL is not set',
  );
});
