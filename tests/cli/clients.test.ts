import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { useWorkFolder } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { PREFIXES, statements } from '../support/sadi.ts';
import { serve } from '../support/server.ts';
import { freePort } from '../support/stack.ts';
import { useSharedStack } from '../support/use-stack.ts';

const stack = useSharedStack('keys');
const work = useWorkFolder();
const bide = (...args) => work.bide(...args, { env: { BIDE_TOKEN: 'key', BIDE_PORT: String(stack.port) } });

const URLS = {
  SOAP: (name) => `${stack.url}/${name.toLowerCase()}/${name}?wsdl`,
  BioVeL: (name) => `${stack.url}/biovel?service=${name}`,
  OGC: (name) => `${stack.url}/processes/${name}`,
};

describe.each(Object.entries(URLS))('over %s, bide', (protocol, urlOf) => {
  it.concurrent('prints results to stdout, and progress without colour to stderr', async () => {
    const gate = stack.gate();
    const running = bide('call', urlOf('Child'), 'n=3', `gate=${gate.path}`);
    running.child.stderr.on('data', (text) => String(text).includes('50%') && gate.open());
    const { code, stdout, stderr } = await running;
    expect([code, stdout]).toEqual([0, '9\n']);
    expect(stderr).toMatch(/^Job: http\S+\n[ -~\n]*50% Running\n/);
  });

  it.concurrent('sends typed values, lists and the text of a file', async () => {
    const text = '<![CDATA[é]]> & <![CDATA[x]]>';
    const file = work.write(`${protocol}.txt`, `\ufeff${text}\r\n`);
    const { stdout } = await bide(
      'call',
      urlOf('Echo'),
      `text=@${file}`,
      'sizes=1',
      'sizes=2',
      'flag=true',
      'ratio=1e-3',
      'note=@@x',
      '--json',
    );
    expect(JSON.parse(stdout)).toMatchObject({ text, sizes: [1, 2], flag: true, ratio: 0.001, note: '@x' });
  });

  it.concurrent('uploads a file, and saves the result beside one of the same name', async () => {
    const bytes = randomBytes(7e6);
    work.write(`${protocol}/copy.bin`, 'mine');
    const { stdout } = await bide(
      'call',
      urlOf('Cat'),
      `data=@${work.write(`${protocol}.bin`, bytes)}`,
      '--out',
      protocol,
    );
    expect(stdout).toBe(`${protocol}/copy-2.bin\n`);
    expect(readFileSync(join(work.folder, stdout.trim())).equals(bytes)).toBe(true);
  });

  it.concurrent('detaches, and then finds, reads and cancels the job', async () => {
    const job = (await bide('call', urlOf('Waiter'), '--detach')).stdout.trim();
    await eventually(async () => (await bide('logs', job)).stdout).toContain('Started ./wait-a-while.sh');
    expect(JSON.parse((await bide('status', job, '--json')).stdout)).toMatchObject({
      status: 'running',
      percent: expect.any(Number),
    });
    expect(await bide('cancel', job)).toMatchObject({ code: 0, stdout: 'cancelled\n' });
    expect((await bide('status', job)).stdout).toMatch(/^cancelled/);
    expect((await bide('status', urlOf('Waiter'))).stderr).toContain('is not a job');
    expect(await bide('status', job, '--wait')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: 'The job was cancelled.\n',
    });
  });

  it.concurrent('exits with 1 for a job that fails, and with 2 for an input or a key that is refused', async () => {
    expect(await bide('call', urlOf('Probe'), 'how=throw')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/The mesh is <not> closed\.\n$/),
    });
    expect(await bide('call', urlOf('Echo'), 'ratio=1,5')).toEqual({
      code: 2,
      stdout: '',
      stderr: 'ratio must be a number, but was "1,5".\n',
    });
    expect(await bide('call', urlOf('Echo'), '--token', 'wrong')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('The API key is not valid.'),
    });
  });
});

describe.concurrent('bide', () => {
  it.each(['copy', 'copyLater'])('calls the SADI service %s with a file in Latin-1', async (name) => {
    const file = work.write(`${name}.ttl`, Buffer.from(`${PREFIXES} :a a :In; :name "é".`, 'latin1'));
    expect(statements((await bide('call', `${stack.url}/sadi/${name}`, file)).stdout)).toEqual([
      'a name é',
      'a type In',
      'a type Out',
    ]);
  });

  it('lists jobs, and does not remove the results of one that it is too late to cancel', async () => {
    const job = (await bide('call', URLS.OGC('Probe'), 'how=wait', 'n=0', '--detach')).stdout.trim();
    expect((await bide('status', job.slice(-32), '--wait')).stdout).toBe('waited\n');
    expect((await bide('cancel', job)).code).toBe(1);
    expect((await bide('jobs', '--service', 'Probe', '--status', 'succeeded')).stdout).toContain(
      `${job}  Probe  succeeded  100%`,
    );
  });

  it('calls an OGC server that takes no uploads, through a 500, and loses nothing of its results', async () => {
    const statuses = [
      [500, { message: 'Internal Server Error' }],
      [200, { status: 'successful' }],
    ];
    const replies = {
      '/processes/p': () => [
        200,
        {
          id: 'p',
          inputs: { data: { schema: { contentEncoding: 'base64' } }, box: { schema: { allOf: [] } } },
        },
      ],
      '/uploads': () => [403, {}],
      '/processes/p/execution': () => [201, { jobID: 'j' }],
      '/jobs/j': () => statuses.shift(),
      '/jobs/j/results': () => [200, { length: { value: 3, uom: 'm' }, name: { value: 'a' } }],
    };
    using server = await serve(({ url }, response) => {
      const [status, body] = replies[url]();
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    });
    const { stdout } = await bide(
      'call',
      `${server.url}/processes/p`,
      `data=@${work.write('x', 'x')}`,
      'box={"bbox":[1,2,3,4]}',
      '--json',
    );
    expect(JSON.parse(stdout)).toEqual({ length: { value: 3, uom: 'm' }, name: 'a' });
    expect(JSON.parse(server.requests[2].body).inputs).toEqual({
      data: { value: 'eA==', encoding: 'base64' },
      box: { bbox: [1, 2, 3, 4] },
    });
  });

  it('detaches from a SADI service that gives each input a poll URL of its own', async () => {
    using server = await serve(({ method, url }, response) => {
      const polls = [1, 2].map(
        (n) => `<urn:x/${n}> <http://www.w3.org/2000/01/rdf-schema#isDefinedBy> <?poll=${n}>.`,
      );
      response
        .writeHead(method === 'POST' ? 202 : 200)
        .end(method === 'POST' ? polls.join('\n') : `<urn:x/${url.at(-1)}> a <urn:x/Out>.`);
    });
    const job = await bide(
      'call',
      server.url,
      work.write('two.ttl', '<urn:x/1> a <urn:x/In>.'),
      '--protocol',
      'sadi',
      '--detach',
    );
    expect(statements((await bide('status', job.stdout.trim(), '--wait')).stdout)).toEqual([
      '1 type Out',
      '2 type Out',
    ]);
    expect((await bide('status', `${stack.url}/sadi/copy`)).stderr).toContain('is not a job');
  });

  it('says in one line that a server cannot be reached', async () => {
    const origin = `http://127.0.0.1:${await freePort()}`;
    for (const args of [
      ['call', `${origin}/a?wsdl`],
      ['check', origin],
      ['jobs', origin],
      ['types', `${origin}/a.owl`, '--out', 'x'],
    ]) {
      expect(await bide(...args)).toEqual({
        code: 3,
        stdout: '',
        stderr: `${origin} cannot be reached (ECONNREFUSED).\n`,
      });
    }
  });

  it.each([
    ['has put off a BioVeL start', () => false, 'cannot take the job'],
    ['is over its rate when asked for a description', (url) => url.startsWith('/processes'), 'Too many'],
    ['is over its rate when asked for an upload', (url) => url === '/uploads', 'Too many'],
  ])('names no job if the server %s', async (_, isRefused, message) => {
    const process = { id: 'A', inputs: { data: { schema: { contentMediaType: 'text/plain' } } } };
    using server = await serve(({ url }, response) => {
      if (isRefused(url)) response.writeHead(429).end('{"detail":"Too many"}');
      else if (url === '/biovel')
        response
          .writeHead(200, { 'retry-after': '1' })
          .end('<response><jobid>a</jobid><status>running</status></response>');
      else response.end(JSON.stringify(process));
    });
    const file = work.write(`${crypto.randomUUID()}.txt`, 'a');
    expect(await bide('call', `${server.url}/biovel?service=A`, `data=@${file}`, '--detach')).toEqual({
      code: 3,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  it.each([
    ['as an upload', '/processes/A', 201],
    ['in a form', '/biovel?service=A', 404],
    ['in JSON', '/processes/A', 404],
  ])('names a file that changes before it is sent %s', async (how, path, uploads) => {
    const process = { id: 'A', inputs: { data: { schema: { contentMediaType: 'text/plain' } } } };
    const file = work.write(`${how}.txt`, 'a');
    using server = await serve(({ url }, response) => {
      if (url !== '/uploads') return response.end(JSON.stringify(process));
      work.write(file, 'longer');
      response.writeHead(uploads).end(JSON.stringify({ uploadUrl: `${server.url}/put`, href: server.url }));
    });
    expect(await bide('call', server.url + path, `data=@${file}`)).toEqual({
      code: 2,
      stdout: '',
      stderr: `${file} changed while it was being sent. No job was started.\n`,
    });
  });

  it('follows a job although its description and its results are refused once', async () => {
    const refused = new Set();
    using server = await serve(({ url }, response) => {
      if (!refused.has(url)) response.writeHead(429).end(refused.add(url) && '{}');
      else if (url.startsWith('/biovel')) response.end('done');
      else
        response
          .setHeader('content-type', 'application/json')
          .end(url.endsWith('/results') ? '{"a":"done"}' : '{"id":"A","status":"successful"}');
    });
    for (const job of ['/biovel?service=A&jobid=a', '/jobs/b'])
      expect(await bide('status', server.url + job, '--wait')).toMatchObject({ code: 0, stdout: 'done\n' });
  });

  it('says so if an example does not fit its output class', async () => {
    const owl = `@prefix o: <http://www.w3.org/2002/07/owl#>. <#In> a o:Class.
      <#Out> o:equivalentClass [ o:onProperty <#has>; o:someValuesFrom [ o:onProperty <#weight>; o:minCardinality 1 ] ].`;
    const map = `${stack.url}/ontologies/own.owl=${work.write('stricter.ttl', owl)}`;
    const { code, stdout } = await bide('check', `${stack.url}/sadi/resolving`, '--map', map);
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/FAULT +Its example's output does not fit the output class: .*#has>/),
    ]);
  });

  it('finds its own WSDL fit to register, and names what is wrong with another', async () => {
    expect(await bide('check', `${stack.url}/waiter/Waiter`)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('getServiceStatus gives the same'),
    });
    const wsdl = (await (await fetch(URLS.SOAP('Waiter'))).text())
      .replace('"serviceID"', '"id"')
      .replace('"result"', '"other"');
    using server = await serve((_, response) => response.end(wsdl));
    const { code, stdout } = await bide('check', server.url);
    expect([code, stdout.match(/(?<=^FAULT +)\w+ must \w+/gm)]).toEqual([
      1,
      ['startWaiter must begin', 'getServiceStatus must give'],
    ]);
  });

  it.each([
    ["<div id='registration-success'><p>Successfully registered the service</p></div>", 0, 'has registered'],
    ["<div id='registration-success'><p>Successfully unregistered the service</p></div>", 1, 'has removed'],
    [
      "<div id='registration-error'><h3>Error</h3>\n<blockquote>No class</blockquote></div>",
      1,
      'registered. No class',
    ],
    ["<div id='validation-warnings'><dt>No label</dt></div>", 1, 'No label\nUse --ignore-warnings'],
    ['<h1>Welcome</h1>', 0, 'does not say whether'],
  ])("goes by the registry's page, and not by its 200: %s", async (page, code, message) => {
    using registry = await serve((_, response) => response.end(page));
    const result = await bide('register', `${stack.url}/sadi/resolving`, '--registry', registry.url);
    expect([result.code, result.stdout + result.stderr]).toEqual([code, expect.stringContaining(message)]);
  });

  it("overrules the registry's warnings only when told to", async () => {
    using registry = await serve((_, response) => response.end());
    for (const flags of [[], ['--ignore-warnings']])
      await bide('register', `${stack.url}/sadi/resolving`, '--registry', registry.url, ...flags);
    expect(registry.requests.map(({ body }) => String(body).includes('ignoreWarnings'))).toEqual([
      false,
      true,
    ]);
  });

  it('registers a SADI service only if its classes resolve and its example holds', async () => {
    using registry = await serve((_, response) => response.end('thanks'));
    const unfit = await bide('register', `${stack.url}/sadi/unfit`, '--registry', registry.url);
    expect([unfit.code, registry.requests]).toEqual([1, []]);
    expect(unfit.stderr).toMatch(
      /FAULT.*OutMissing> does not define it.*FAULT +Its example gives another output: it lacks <urn:a>/s,
    );
    expect((await bide('register', `${stack.url}/sadi/resolving`, '--registry', registry.url)).code).toBe(0);
    const [{ url, body, headers }] = registry.requests;
    expect([url, headers.authorization, new URLSearchParams(String(body)).get('serviceURI')]).toEqual([
      '/register/',
      undefined,
      `${stack.url}/sadi/resolving`,
    ]);
  });
});
