import { beforeAll, describe, expect, it } from 'vitest';
import { readRdf } from '../../lib/rdf/read.ts';
import { readRecord } from '../support/records.ts';
import { callSadi, PREFIXES, pollToEnd, pollUrlOf, postRdf, statements } from '../support/sadi.ts';
import { SoapJob } from '../support/soap.ts';
import { serveUpstreams } from '../support/upstreams.ts';
import { useSharedStack } from '../support/use-stack.ts';

const PRIMARY = { 'GO:9000001': 'GO:0000001', 'GO:9000002': 'GO:0000002' };
const entryWith = (id) => ({
  xml: `<uniprot><dbReference type="PDB" id="1"/><dbReference id="${id}" type="GO"/></uniprot>`,
});
const KNOWN = {
  term(asked) {
    const id = PRIMARY[asked] ?? asked;
    return (
      id < 'GO:5' && { id, isObsolete: false, name: `name of ${id}`, definition: { text: 'It is <so>.' } }
    );
  },
  entry: (accession) =>
    ({
      P00001: entryWith('GO:0000001'),
      P00002: { status: 303, movedTo: 'P00001' },
      P00003: { status: 410 },
      P00005: {
        xml: '<?xml version="1.0"?>\n<uniprot xmlns="http://uniprot.org/uniprot">\n<copyright>UniProt</copyright>\n</uniprot>',
      },
      'P00001-2': entryWith('GO:0000002'),
    })[accession],
};

const stack = useSharedStack();
const sliced = useSharedStack('sliced');
const upstreams = {};
beforeAll(async () => {
  Object.assign(upstreams, await serveUpstreams(KNOWN, new URL(stack.settings.UNIPROT_URL).port));
  return upstreams.close;
});
const at = (name, { url } = stack) => `${url}/sadi/${name}`;
const call = async (name, turtle, where) =>
  statements(await (await callSadi(at(name, where), PREFIXES + turtle)).text());

const HELLO = 'http://sadiframework.org/examples/hello.owl#';
const person = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:f="http://xmlns.com/foaf/0.1/">
  <NamedIndividual xmlns="${HELLO}" rdf:about="http://example.org/zoe"><f:name>Zoë</f:name></NamedIndividual>
</rdf:RDF>`;
const GREETED = ['zoe greeting Hello, Zoë!', 'zoe type GreetedIndividual'];
const greet = (rest) =>
  `@prefix h: <${HELLO}>. :a a h:NamedIndividual; <http://xmlns.com/foaf/0.1/name> "A". ${rest}`;

describe.concurrent('a SADI service', () => {
  it('describes itself at its own URL', async () => {
    const description = await (await fetch(at('hello'), { headers: { accept: 'text/rdf+n3' } })).text();
    expect(description).toContain(
      `<${at('hello')}>\n    a <http://www.mygrid.org.uk/mygrid-moby-service#serviceDescription>`,
    );
    expect(statements(description)).toEqual(
      expect.arrayContaining([
        'hello hasServiceNameText hello',
        'input objectType NamedIndividual',
        'output objectType GreetedIndividual',
        'parameters type secondaryParameter',
        'defaults lang en',
        'provider creator services@example.org',
      ]),
    );
  });

  it.each(['hello', 'getAllelesByGene'])('%s answers its example as it says it will', async (name) => {
    const example = async (side) =>
      (await fetch(`${at(name)}?example=${side}`, { headers: { accept: 'text/turtle' } })).text();
    expect(await call(name, await example('input'))).toEqual(statements(await example('output')));
  });

  it.each([
    ['*/*', 'application/rdf+xml'],
    ['image/png', 'application/rdf+xml'],
    ['text/rdf+n3', 'text/rdf+n3'],
    ['application/rdf+xml;q=0.2, text/turtle; charset=utf-8', 'text/turtle'],
    ['application/n-triples', 'application/n-triples'],
  ])('answers Accept: %s with %s', async (accept, type) => {
    const response = await postRdf(at('hello'), person, { accept });
    expect(response.headers.get('content-type').split(';')[0]).toBe(type);
    const document = await response.text();
    expect(document.startsWith('<?xml')).toBe(type.endsWith('xml'));
    expect(readRdf(document, 'x:', 9)[1].slice(2)).toEqual([
      'Hello, Zoë!',
      'http://www.w3.org/2001/XMLSchema#string',
    ]);
  });

  it.each([
    ['curl --data', person.replaceAll('\n', ''), 'application/x-www-form-urlencoded'],
    ['a wrong label', person, 'text/turtle'],
    ['UTF-16', Buffer.from(`\ufeff${person}`, 'utf16le'), 'text/xml'],
    [
      'Latin-1',
      Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${person}`, 'latin1'),
      'application/rdf+xml',
    ],
  ])('reads a body sent with %s', async (_, body, type) => {
    expect(statements(await (await postRdf(at('hello'), body, { 'content-type': type })).text())).toEqual(
      GREETED,
    );
  });

  it('takes a parameter', async () => {
    expect(await call('hello', greet('[] a h:SecondaryParameters; h:lang "it".'))).toContain(
      'a greeting Ciao, A!',
    );
  });

  it.each([
    [
      ':a a :Person. :b a :Person.',
      400,
      /No resource has the type <.*NamedIndividual>\. Found: <.*#Person> \(2\)\./,
    ],
    [
      greet('[] a h:SecondaryParameters. [] a h:SecondaryParameters.'),
      400,
      /one instance of the parameter class.*there are 2/,
    ],
    [
      greet('[] a h:SecondaryParameters; h:lang "de".'),
      400,
      /lang must be one of en, fr, it, es, but was "de"/,
    ],
    [':a a :B', 400, /cut off/],
    [' '.repeat(6e6), 413, /limit of 5 MB/],
  ])('refuses bad input %#, as RDF', async (turtle, status, cause) => {
    const response = await postRdf(at('hello'), PREFIXES + turtle);
    expect(response.status).toBe(status);
    expect(statements(await response.text())).toEqual([
      expect.stringMatching(new RegExp(`^_ error .*${cause.source}`)),
    ]);
  });

  it('serves the other inputs when one is malformed', async () => {
    const bmi = '@prefix b: <http://sadiframework.org/examples/bmi.owl#>.';
    const patients =
      ':a a b:SimpleInputClass; b:height_m 2; b:weight_kg 80. :b a b:SimpleInputClass; b:height_m "1,8".';
    expect(await call('simpleBMI', bmi + patients)).toEqual([
      'a BMI 20',
      'a type OutputClass',
      expect.stringMatching(/^b error .*height_m> must be a number, but was "1,8"/),
      'b type OutputClass',
    ]);
  });

  it('reads and writes SIO attributes with their units', async () => {
    const said = await call(
      'copy',
      ':a a :In; sio:SIO_000008 [ a :Mass; sio:SIO_000300 1.5; sio:SIO_000221 [ a :kg ] ].',
    );
    expect(said).toEqual(expect.arrayContaining(['_ type Double', '_ SIO_000300 3', '_ SIO_000221 kg']));
  });

  it('is served over SOAP too', async () => {
    const { rdf } = await new SoapJob(stack, 'hello').call('hello', { rdf: person, format: 'turtle' });
    expect(statements(rdf)).toEqual(GREETED);
    expect((await new SoapJob(stack, 'copyLater').run({ rdf: `${PREFIXES}:a a :In.` })).rdf).toContain(
      't#Out"',
    );
    expect(await new SoapJob(stack, 'copyLater').start({ rdf: '<x' })).toEqual({
      faultcode: 'soap:Client',
      faultstring: expect.stringMatching(/^rdf is not valid: .*malformed/),
    });
  });

  it('has its OWL files served', async () => {
    const response = await fetch(`${stack.url}/ontologies/units.owl`);
    expect([response.headers.get('content-type'), await response.text()]).toEqual([
      expect.stringContaining('text/turtle'),
      expect.stringContaining('#Kilogram'),
    ]);
    expect((await fetch(`${stack.url}/ontologies/..%2Fmanifest.json`)).status).toBe(404);
  });

  it('redirects to S3 for a result that is too big for a reply', async () => {
    const big = `${PREFIXES}:a a :In. [] a :Parameters; :padding 7000000.`;
    const direct = await postRdf(at('copy'), big);
    expect([direct.redirected, direct.headers.get('content-type')]).toEqual([true, 'text/turtle']);
    expect((await direct.text()).length).toBeGreaterThan(7e6);
    const polled = await pollToEnd(await pollUrlOf(await postRdf(at('copyLater'), big)), {
      accept: 'application/rdf+xml',
    });
    expect(polled.status).toBe(303);
    expect(await (await fetch(polled.headers.get('location'))).text()).toMatch(/^<\?xml.*<\/rdf:RDF>\n$/s);
  });
});

describe.concurrent('an asynchronous call', () => {
  it('gets 202, is told to wait, outlasts slices, and does no input twice', async () => {
    const trace = stack.trace();
    const inputs = Array.from({ length: 40 }, (_, i) => `:i${i} a :In.`).join(' ');
    const accepted = await postRdf(
      at('copyLater', sliced),
      `${PREFIXES}${inputs} [] a :Parameters; :seconds 0.4; :padding 1; :trace "${trace.path}".`,
    );
    expect(accepted.status).toBe(202);
    const url = await pollUrlOf(accepted.clone());
    expect(statements(await accepted.text()).slice(0, 2)).toEqual([
      expect.stringMatching(/^i0 isDefinedBy copyLater\?poll=/),
      'i0 type Out',
    ]);

    const waiting = await fetch(url, { redirect: 'manual' });
    expect([
      waiting.status,
      ...['location', 'retry-after', 'pragma'].map((name) => waiting.headers.get(name)),
    ]).toEqual([302, url, '1', 'sadi-please-wait = 1000']);

    const output = await (await pollToEnd(url)).text();
    expect(statements(output).filter((line) => line.endsWith('type Out'))).toHaveLength(40);
    expect(new Set(output.match(/_:\w+/g)).size).toBe(40);
    expect((await readRecord(sliced, url.split('=')[1])).attempts).toBeGreaterThan(2);
    expect(trace.lines()).toHaveLength(80);
    const atOnce = trace
      .lines()
      .map((_, i, lines) => lines.slice(0, i + 1).reduce((n, line) => n + Number(`${line[0]}1`), 0));
    expect(Math.max(...atOnce)).toBe(2);
    expect((await fetch(url.replace('copyLater', 'getGOTermAsync'))).status).toBe(404);
  });

  it('is 404 for an unknown poll id or service', async () => {
    expect((await fetch(`${at('copyLater')}?poll=nothing`)).status).toBe(404);
    expect((await postRdf(at('nothing'), person)).status).toBe(404);
  });

  it('brings back all of 10,000 inputs', async () => {
    const ids = Array.from({ length: 10_000 }, (_, i) => `GO:${String(i).padStart(7, '0')}`);
    const said = await call(
      'getGOTermAsync',
      ids.map((id) => `<http://lsrn.org/${id}> a lsrn:GO_Record.`).join('\n'),
      sliced,
    );
    expect(said.filter((line) => line.includes('hasTermName'))).toEqual(
      ids.map((id) => `${id} hasTermName name of ${id}`),
    );
  });
});

describe('the examples with upstreams', () => {
  const proteins = (...names) =>
    names.map((name) => `<http://purl.uniprot.org/uniprot/${name}> a lsrn:UniProt_Record.`).join('');
  const annotations = (said) => said.filter((line) => !line.includes(' type '));

  it('tell primary, secondary, unknown and malformed GO ids apart', async () => {
    const ids = ['GO:0000001', 'GO:9000001', 'GO:9000002', 'GO:7777777', 'GO:12,34'];
    const said = await call(
      'getGOTermAsync',
      ids.map((id) => `<http://lsrn.org/${id}> a lsrn:GO_Record.`).join(''),
    );
    expect(annotations(said).filter((line) => !line.includes('Definition'))).toEqual([
      'GO:0000001 hasTermName name of GO:0000001',
      expect.stringMatching(/^GO:12,34 error/),
      'GO:9000001 hasTermName name of GO:0000001',
      'GO:9000002 hasTermName name of GO:0000002',
    ]);
  });

  it('follow a merged entry, give an unknown one no terms, and never ask for a malformed one', async () => {
    const said = await call('Uniprot2GoAuto', proteins('P00001', 'P00002', 'P00003', 'P00004', 'admin'));
    expect(annotations(said)).toEqual([
      'P00001 hasGOTerm GO:0000001',
      'P00002 hasGOTerm GO:0000001',
      expect.stringMatching(/^admin error/),
    ]);
    expect(upstreams.requests.filter(({ url }) => url.includes('admin'))).toEqual([]);
  });

  it('report a deleted entry, and take lower case, an isoform and an identifier', async () => {
    const identified = `<http://example.org/mine> a lsrn:UniProt_Record; <http://semanticscience.org/resource/SIO_000671>
      [ a lsrn:UniProt_Identifier; <http://semanticscience.org/resource/SIO_000300> "P00001" ].`;
    expect(
      annotations(await call('Uniprot2GoAuto', proteins('P00005', 'p00001', 'P00001-2') + identified)),
    ).toEqual([
      'P00001-2 hasGOTerm GO:0000002',
      'P00005 error UniProt has deleted or demerged the entry P00005.',
      'mine hasGOTerm GO:0000001',
      'p00001 hasGOTerm GO:0000001',
    ]);
  });

  it('wait as long as Retry-After says, and do not take half an entry for a whole one', async () => {
    upstreams.troubles.push(
      (response) => response.writeHead(503, { 'retry-after': '2' }).end(),
      (response) => response.end('<uniprot><entry>'),
    );
    expect(await call('Uniprot2GoAuto', proteins('P00001'))).toContain('P00001 hasGOTerm GO:0000001');
    const [first, second] = upstreams.requests.slice(-3);
    expect(second.time - first.time).toBeGreaterThanOrEqual(1990);
  });

  it.each([
    ['Uniprot2GoAuto', proteins('P00001'), 3, 'UniProt answered with status 500.'],
    [
      'getGOTermAsync',
      '<http://lsrn.org/GO:0000001> a lsrn:GO_Record.',
      12,
      'QuickGO answered with status 500. It was tried 4 times.',
    ],
  ])('fail a call of %s while the upstream stays down', async (name, input, tries, cause) => {
    upstreams.troubles.push(
      ...Array(tries).fill((response) => response.writeHead(500, { 'retry-after': '0' }).end()),
    );
    const response = await callSadi(at(name), PREFIXES + input);
    expect([response.status, statements(await response.text())]).toEqual([
      500,
      [`_ error The job failed: ${cause}`],
    ]);
    expect(upstreams.troubles).toEqual([]);
  });
});
