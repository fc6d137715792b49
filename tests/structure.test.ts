import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from './support/stack.ts';

/** A part may import only from the lines below its own. `base` is the small modules directly in lib/. */
const LAYERS = [
  ['index', 'testing', 'plugin', 'cli'],
  ['local'],
  ['serverless'],
  ['images'],
  ['build', 'infra'],
  // Nothing from here down imports the tools above, so none of them is ever deployed.
  ['functions'],
  ['protocols'],
  [
    'protocols/soap',
    'protocols/sadi',
    'protocols/biovel',
    'protocols/ogc',
    'protocols/mcp',
    'protocols/files',
  ],
  ['cwl'],
  ['pages', 'work', 'sadi'],
  ['jobs', 'http'],
  ['auth'],
  ['service', 'aws', 'net'],
  ['rdf'],
  ['xml'],
  ['base', 'browser'],
];

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const sources = (...folders) =>
  globSync(
    folders.map((folder) => `${folder}/**/*.{ts,cjs,mjs}`),
    { cwd: ROOT },
  );
/** The code in a template literal is what a generator writes, and no import of its own. */
const importsOf = (file) =>
  [
    ...read(file)
      .replace(/= `import [\s\S]*?^`;/gm, '')
      .matchAll(/(?:^(?:import|export|\}).* from |import\(|require\()'([^']+)'/gm),
  ].map((match) => match[1]);

function partOf(file) {
  const [top, first, second, third] = file.split('/');
  if (top !== 'lib') return top;
  if (!second) return /^(index|testing|plugin)\.ts$/.exec(first)?.[1] ?? 'base';
  return first === 'protocols' && third ? `${first}/${second}` : first;
}

const layerOf = (file) => LAYERS.findIndex((layer) => layer.includes(partOf(file)));

it('has imports that point one way', () => {
  const edges = sources('lib', 'functions', 'infra').flatMap((file) =>
    importsOf(file)
      .filter((name) => name.startsWith('.'))
      .map((name) => [file, join(dirname(file), name)]),
  );
  expect(edges.length).toBeGreaterThan(500);
  expect(edges.flat().filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(edges.filter(([from, to]) => partOf(from) !== partOf(to) && layerOf(from) >= layerOf(to))).toEqual(
    [],
  );
});

it('has examples that use only what users can', () => {
  const examples = sources('services', 'examples', 'templates', 'docs');
  expect(examples.filter((file) => importsOf(file).some((name) => /\/(lib|infra)\//.test(name)))).toEqual([]);
});

it('changes a job only in the engine', () => {
  expect(
    sources('lib/protocols', 'lib/pages').filter((file) =>
      /rules\.ts|store\.(change|table)/.test(read(file)),
    ),
  ).toEqual([]);
});

it('declares every package that it imports, and imports every one that it declares', () => {
  const { dependencies, devDependencies } = JSON.parse(read('package.json'));
  const packagesIn = (...folders) =>
    new Set(
      sources(...folders)
        .flatMap(importsOf)
        .flatMap((name) => /^(?!node:|bide\b)(@[\w-]+\/)?\w[\w.-]*/.exec(name)?.[0] ?? []),
    );
  const used = packagesIn('lib', 'functions', 'infra', 'bin');
  // These give only types, which the package's own do not mention.
  expect([...used].filter((name) => !(name in dependencies)).sort()).toEqual(['@hapi/hapi', 'aws-lambda']);
  expect(Object.keys(dependencies).filter((name) => !used.has(name))).toEqual(['serverless']);
  const usedByTests = packagesIn('tests', 'bench');
  const tools = /^(@types\/|@biomejs\/|@modelcontextprotocol\/conformance$|node$|typescript$)/;
  expect(Object.keys(devDependencies).filter((name) => !usedByTests.has(name) && !tools.test(name))).toEqual(
    [],
  );
});

it('exports no value that nothing uses', () => {
  const texts = new Map(
    sources('lib', 'functions', 'infra', 'tests', 'bench').map((file) => [file, read(file)]),
  );
  const unused = sources('lib', 'infra').flatMap((file) =>
    [...texts.get(file).matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm)]
      .filter(
        ([, name]) =>
          ![...texts].some(([other, text]) => other !== file && new RegExp(`\\b${name}\\b`).test(text)),
      )
      .map(([, name]) => `${file}: ${name}`),
  );
  expect(unused).toEqual([]);
});
