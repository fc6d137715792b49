import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { readRdf } from '../../lib/rdf/read.ts';
import { writeRdf } from '../../lib/rdf/write.ts';
import { useWorkFolder } from '../support/cli.ts';
import { callSadi, PREFIXES, postRdf, statements } from '../support/sadi.ts';
import { serveUpstreams } from '../support/upstreams.ts';
import { useStack } from '../support/use-stack.ts';
import { CLIENTS, DATA, need, PYTHON, run } from './tools.ts';

const data = (path) => readFileSync(join(DATA, path), 'utf8');
const terms = () =>
  data('go/terms.tsv')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split('\t'));

const upstreams = await serveUpstreams({
  term: (asked) =>
    terms()
      .filter(([id]) => id === asked)
      .map(([id, name, text]) => ({ id, name, definition: { text } }))[0],
  entry: (accession) =>
    existsSync(join(DATA, `uniprot/${accession}.xml`))
      ? { xml: data(`uniprot/${accession}.xml`) }
      : undefined,
});
afterAll(upstreams.close);
const stack = useStack(
  ['hello', 'go-terms', 'uniprot-go', 'alleles', 'bmi', 'linear', 'copy', 'copy-later'],
  upstreams.env,
);
const at = (name) => `${stack.url}/sadi/${name}`;

/** Each media type, with the names that rdflib and rapper have for its syntax. */
const FORMATS = [
  ['application/rdf+xml', 'xml', 'rdfxml'],
  ['text/rdf+n3', 'n3', 'turtle'],
  ['text/turtle', 'turtle', 'turtle'],
  ['application/n-triples', 'nt', 'ntriples'],
  ['text/plain', 'nt', 'ntriples'],
];

const sizeIfSame = async (documents) =>
  Number(await run(PYTHON, [join(CLIENTS, 'isomorphic.py')], { input: JSON.stringify(documents) }));
const rapper = (input, from, to = 'ntriples') =>
  run('rapper', ['-q', '-i', from, '-o', to, '-', 'http://base/'], { input });

it('gives the expected graph for every pair, from and to every format', async (context) => {
  need(context, 'data', 'python:rdflib', 'rapper');
  const outputs = readdirSync(join(DATA, 'sadi/pairs')).filter((file) => file.includes('.output.'));
  expect(outputs.length).toBeGreaterThanOrEqual(5);
  for (const file of outputs) {
    const documents = [[data(`sadi/pairs/${file}`), 'xml']];
    const input = data(`sadi/pairs/${file.replace('output', 'input')}`);
    for (const [type, rdflib, syntax] of FORMATS) {
      const body = syntax === 'rdfxml' ? input : await rapper(input, 'rdfxml', syntax);
      const response = await postRdf(at(file.split(/[.-]/)[0]), body, { accept: type, 'content-type': type });
      documents.push([await response.text(), rdflib]);
    }
    expect(await sizeIfSame(documents), file).toBeGreaterThan(1);
  }
});

const awkward = String.raw`:a a :In; :says "<a> & \"b\"\r\n\t]]> \\ é 😀\u0085 ", "hej"@da, 1.5; :knows [ :name "" ].`;
it.for([
  ['a description', (accept) => fetch(at('hello'), { headers: { accept } })],
  ['an output', (accept) => postRdf(at('copy'), PREFIXES + awkward, { accept })],
  ['a polled output', (accept) => callSadi(at('copyLater'), PREFIXES + awkward, { accept })],
  ['an error', (accept) => postRdf(at('hello'), '<a b="', { accept })],
])('has rdflib and rapper read %s as the same graph in every format', async ([, request], context) => {
  need(context, 'python:rdflib', 'rapper');
  const [direct, viaRapper] = [[], []];
  for (const [type, rdflib, syntax] of FORMATS) {
    const document = await (await request(type)).text();
    direct.push([document, rdflib]);
    viaRapper.push([await rapper(document, syntax), 'nt']);
  }
  expect(await sizeIfSame([...direct, ...viaRapper])).toBeGreaterThan(0);
});

it('has rdflib and rapper read a receipt in every format', async (context) => {
  need(context, 'python:rdflib', 'rapper');
  for (const [accept, rdflib, syntax] of FORMATS) {
    const receipt = await (await postRdf(at('copyLater'), PREFIXES + awkward, { accept })).text();
    expect(
      await sizeIfSame([
        [receipt, rdflib],
        [await rapper(receipt, syntax), 'nt'],
      ]),
    ).toBe(2);
  }
});

it('reads every ontology as rapper does', async (context) => {
  need(context, 'data', 'rapper');
  for (const file of readdirSync(join(DATA, 'sadi/ontologies'))) {
    const ontology = data(`sadi/ontologies/${file}`);
    const ours = writeRdf(readRdf(ontology, 'http://base/', 100), 'ntriples');
    expect(statements(ours), file).toEqual(statements(await rapper(ontology, 'rdfxml')));
  }
});

it("has Perl's LWP poll for all Gene Ontology terms to the end", async (context) => {
  need(context, 'data', 'LWP', 'rapper');
  const input =
    PREFIXES +
    terms()
      .map(([id]) => `<http://lsrn.org/${id}> a lsrn:GO_Record.`)
      .join('\n');
  upstreams.troubles.push((response) => response.writeHead(429, { 'retry-after': '2' }).end());
  const output = await run('perl', [join(CLIENTS, 'sadi.pl'), at('getGOTermAsync')], { input });
  const expected = terms().flatMap(([id, name, text]) => [
    `${id} hasTermName ${name}`,
    ...(text ? [`${id} hasTermDefinition ${text}`] : []),
    `${id} type getGOTermAsync_Output`,
    `${id} type getGOTerm_Output`,
  ]);
  expect(statements(await rapper(output, 'rdfxml'))).toEqual(expected.sort());
});

it('finds the GO terms of real UniProt entries', async (context) => {
  need(context, 'data');
  const counts = { P62330: 60, Q13639: 5, P84001: 1 };
  for (const [accession, count] of Object.entries(counts)) {
    const response = await postRdf(
      at('Uniprot2GoAuto'),
      `${PREFIXES}<http://lsrn.org/UniProt:${accession}> a lsrn:UniProt_Record.`,
    );
    expect(statements(await response.text()).filter((line) => line.includes('hasGOTerm'))).toHaveLength(
      count,
    );
  }
  const unknown = await postRdf(at('Uniprot2GoAuto'), data('sadi/pairs/uniprot2go.input.1.rdf'));
  expect(statements(await unknown.text())).toEqual([
    'P12345 type AnnotatedUniProtRecord',
    'UniProt:Q99497 type AnnotatedUniProtRecord',
  ]);
});

const work = useWorkFolder();

it.concurrent.for(['hello', 'getGOTermAsync', 'Uniprot2GoAuto', 'getAllelesByGene'])(
  'has an example of %s that fits its published class',
  async (name, context) => {
    need(context, 'data');
    const folders = ['examples/', 'ontologies/'].flatMap((path) => [
      '--map',
      `http://sadiframework.org/${path}=${join(DATA, 'sadi/ontologies')}`,
    ]);
    // LSRN's classes are not among the published files.
    const lsrn = ['GO_Record', 'UniProt_Record'].flatMap((record) => {
      const uri = `http://purl.oclc.org/SADI/LSRN/${record}`;
      return [
        '--map',
        `${uri}=${work.write(`${name}/${record}.ttl`, `<${uri}> a <http://www.w3.org/2002/07/owl#Class>.`)}`,
      ];
    });
    const { code, stdout } = await work.bide('check', at(name), ...folders, ...lsrn);
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining("Its example's output fits the output class."),
    ]);
    expect(stdout).not.toContain('unitTest');
  },
);
