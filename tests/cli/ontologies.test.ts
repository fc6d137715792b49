import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readRdf } from '../../lib/rdf/read.ts';
import { writeRdf } from '../../lib/rdf/write.ts';
import { useWorkFolder } from '../support/cli.ts';
import { statements } from '../support/sadi.ts';
import { serve } from '../support/server.ts';

const work = useWorkFolder();
const { bide, write } = work;
const read = (name) => readFileSync(join(work.folder, name), 'utf8');

const AWKWARD = join(import.meta.dirname, '../fixtures/awkward.ttl');
const IMPORTED = `<OBO_0000001> <http://www.w3.org/2000/01/rdf-schema#label> "Stoff"@de, "matière première"@en;
  <http://www.w3.org/2000/01/rdf-schema#subClassOf> <Root>. <> <http://www.w3.org/2002/07/owl#imports> <../awkward>.`;
write('imports/terms.owl', Buffer.from(IMPORTED, 'latin1'));
const LOCAL = ['--offline', '--map', 'http://example.org/other/=imports'];

it('generates types that compile, and that say what the ontology does', async () => {
  const { code, stderr } = await bide('types', AWKWARD, '--out', 'types', ...LOCAL);
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(
      /^Warning: imports.terms.owl is not UTF-8, and is read as Latin-1.\nWarning: The import http:\/\/example.org\/gone.owl is left out[^\n]*\n$/,
    ),
  ]);
  write(
    'types/use.ts',
    `import { type Both, classes, type MatierePremiere, type Root, type Sample } from './awkward.ts';
    const both: Both = { mass: 1, alive: true, grade: ["b'"] };
    export const inherited: [MatierePremiere, Root, Sample] = [both, both, { mass: [1, 2] }];
    export const uri: "http://example.org/awkward#it's" = classes.ItS;
    // @ts-expect-error
    export const missing: Both = {};
    // @ts-expect-error
    export const mistyped: Sample = { mass: ['1'] };
    // @ts-expect-error
    export const unlisted: Sample = { grade: ['c'] };`,
  );
  expect(await work.typeErrors('types')).toBe('');
  const { classes } = await import(join(work.folder, 'types/awkward.ts'));
  expect([classes.ProcessExit1, classes.Ete]).toEqual([
    'http://example.org/awkward#X_0001',
    'http://example.org/awkward#%C3%A9t%C3%A9',
  ]);
  expect(Object.values(classes).filter((uri) => /[#/]class$/i.test(uri))).toHaveLength(3);
});

it('generates the same from RDF/XML in UTF-16, and from Turtle with a byte-order mark and CR', async () => {
  const turtle = readFileSync(AWKWARD, 'utf8');
  const xml = writeRdf(readRdf(turtle, 'http://example.org/', 100), 'rdfxml').replace(/UTF-8/i, 'UTF-16');
  for (const content of [Buffer.from(`\ufeff${xml}`, 'utf16le'), `\ufeff${turtle.replaceAll('\n', '\r')}`]) {
    expect(
      (await bide('types', write('saved/awkward.owl', content), '--out', 'saved', '--force', ...LOCAL)).code,
    ).toBe(0);
    expect(read('saved/awkward.ts')).toBe(read('types/awkward.ts'));
  }
});

it('follows imports from a URL, in a circle too', async () => {
  const documents = { '/a.owl': ['A', 'b.owl'], '/b.owl': ['B', 'a.owl>, <c.owl'] };
  using server = await serve(({ url }, response) => {
    const [name, imports] = documents[url] ?? [];
    response
      .writeHead(name ? 200 : 404)
      .end(
        `@prefix owl: <http://www.w3.org/2002/07/owl#>. <#${name}> a owl:Class. <> owl:imports <${imports}>.`,
      );
  });
  expect((await bide('types', `${server.url}/a.owl`, '--out', 'remote')).stderr).toContain(
    'c.owl answered with status 404',
  );
  expect(read('remote/a.ts')).toContain(`B: '${server.url}/b.owl#B'`);
  expect(server.requests).toHaveLength(3);
});

it.each(['lib/b.owl', 'lib'])(
  'follows an import that is typed as an ontology, mapped to %s',
  async (path) => {
    const prefix = '@prefix owl: <http://www.w3.org/2002/07/owl#>.';
    write('lib/b.owl', `${prefix} <#B> a owl:Class.`);
    write(
      'typed.ttl',
      `${prefix} <urn:a> a owl:Ontology; owl:imports <urn:x/b.owl>. <urn:x/b.owl> a owl:Ontology.`.replaceAll(
        'urn:x',
        'http://example.org',
      ),
    );
    const maps = [
      '--map',
      `http://example.org/b.owl=${path}`,
      '--map',
      'http://example.org/unused=lib/b.owl',
    ];
    const { stderr } = await bide('types', 'typed.ttl', '--out', 'typed', '--force', '--offline', ...maps);
    expect(read('typed/typed.ts')).toContain("B: 'http://example.org/b.owl#B'");
    expect(stderr).toBe('Warning: No import matches --map http://example.org/unused.\n');
  },
);

it('makes services that compile and run, and puts a missing property on its input alone', async () => {
  await bide('new', 'weigh', '--owl', AWKWARD, '--input', 'Weighed', '--output', 'awkward:A', ...LOCAL);
  await bide('new', 'cyclic', '--owl', AWKWARD, '--input', 'Sample', '--output', 'Both', ...LOCAL);
  await bide('new', 'fixed', '--owl', AWKWARD, '--input', 'Gene', '--output', 'Dated', ...LOCAL);
  expect(await work.typeErrors('services')).toBe('');
  const rdf = write(
    'in.ttl',
    '@prefix : <http://example.org/awkward#>. :good a :Weighed; :mass 1.5. :bad a :Weighed.',
  );
  const said = statements((await bide('run', 'weigh', rdf)).stdout);
  expect(said.filter((line) => line.includes(' error '))).toEqual([
    expect.stringMatching(/^bad error .* needs 1 fitting <.*#mass>/),
  ]);
  expect(said).toContain('good type A');
});

it('keeps to a fixed value and to datatypes, and passes its test with a class that requires itself', async () => {
  expect((await work.runTests()).stdout).toMatch(/Tests +3 passed/);
  const rdf = write(
    'genes.ttl',
    '@prefix : <http://example.org/awkward#>. :a a :Gene; :kind :gene; :next :n. :b a :Gene; :kind :other; :next :n. :n :next :n.',
  );
  expect(statements((await bide('run', 'fixed', rdf)).stdout)).toEqual([
    'a on 2001-01-01',
    'a on 2002-01-01',
    'a source lab',
    'a type Dated',
    expect.stringMatching(/^b error/),
    'b type Dated',
  ]);
});

it('says that OWL/XML is not read', async () => {
  const file = write(
    'a.owx',
    '<?xml version="1.0"?>\n<Ontology xmlns="http://www.w3.org/2002/07/owl#"></Ontology>',
  );
  expect(await bide('types', file, '--out', 'owx')).toMatchObject({
    code: 2,
    stderr: 'a.owx: This is OWL/XML. Save it as RDF/XML or Turtle.\n',
  });
});

it.each([
  [
    'Closed',
    'The input class uses "only" on <http://example.org/awkward#next>, which no client can show that its data meets. Use "some" instead.',
  ],
  ['Wieghed', 'The ontology has no class "Wieghed". The nearest are: Weighed, '],
  ['Class', 'Several classes are named "Class".'],
])('refuses the input class %s', async (input, message) => {
  const { code, stderr } = await bide(
    'new',
    'x',
    '--owl',
    AWKWARD,
    '--input',
    input,
    '--output',
    'A',
    ...LOCAL,
  );
  expect([code, stderr.trim().split('\n').at(-1)]).toEqual([2, expect.stringContaining(message)]);
});
