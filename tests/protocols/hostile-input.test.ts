import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formOf } from '../support/biovel.ts';
import { endOf, execute, runProcess, startProcess } from '../support/ogc.ts';
import { envelope, leavesOf, SoapJob } from '../support/soap.ts';
import { useSharedStack } from '../support/use-stack.ts';

const stack = useSharedStack();
const SEED = 6;

const PIECES = [
  '<',
  '>',
  '&',
  '"',
  "'",
  '&#0;',
  '&x;',
  '<!--',
  ']]>',
  '<![CDATA[',
  '<!DOCTYPE a [',
  '<?',
  '{',
  '}',
  '[',
  ']',
  '\\',
  ':',
  ',',
  '%',
  '%ff',
  '=',
  '\r\n',
  '\r\n\r\n',
  '--',
  '\0',
  '\\ud800',
  '1e999',
  'null',
  '__proto__',
  'constructor',
  '@',
  '^^',
  '_:',
  ' xmlns=""',
];

const edit = fc.record({
  at: fc.nat(),
  cut: fc.oneof(fc.nat(3), fc.nat(60)),
  put: fc.oneof(
    fc.constant(Buffer.alloc(0)),
    fc.constantFrom(...PIECES).map(Buffer.from),
    fc.uint8Array({ maxLength: 3 }),
  ),
});

function mutate(bytes, edits) {
  return edits.reduce((body, { at, cut, put }) => {
    const place = at % (body.length + 1);
    return Buffer.concat([body.subarray(0, place), put, body.subarray(place + cut)]);
  }, Buffer.from(bytes));
}

const HELLO = 'http://sadiframework.org/examples/hello.owl#';
const part = (disposition, content) =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;
const MULTIPART = `${part('name="texts"; filename="a.txt"', 'one') + part('name="sleep"', '0')}--b--\r\n`;

it.concurrent.each([
  [
    'SOAP',
    '/echo/Echo',
    'text/xml',
    envelope(
      'startEcho',
      { serviceID: 's', extraParameters: 'a=b,', text: 'é', sizes: [1, 2] },
      'urn:bide:Echo',
    ),
  ],
  [
    'Turtle',
    '/sadi/hello',
    'text/turtle',
    `@prefix : <${HELLO}>. <a> a :NamedIndividual; <http://xmlns.com/foaf/0.1/name> "A"@en, ("b" 1). [] a :SecondaryParameters; :lang "fr".`,
  ],
  [
    'RDF/XML',
    '/sadi/hello',
    'application/rdf+xml',
    `<!DOCTYPE r [<!ENTITY h "${HELLO}">]><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="&h;"><NamedIndividual r:about="a"><name xmlns="http://xmlns.com/foaf/0.1/" xml:lang="en">A</name></NamedIndividual></r:RDF>`,
  ],
  [
    'JSON',
    '/processes/Filer/execution',
    'application/json',
    JSON.stringify({
      inputs: { texts: ['a', { value: 'Yg==', encoding: 'base64' }], sleep: 0 },
      outputs: { joined: { transmissionMode: 'value' } },
      response: 'document',
    }),
  ],
  [
    'MCP',
    '/mcp',
    'application/json',
    JSON.stringify({
      jsonrpc: '2.0',
      id: 1,
      method: 'tools/call',
      params: { name: 'Filer', arguments: { texts: ['data:,a'], sleep: 0 } },
    }),
  ],
  ['multipart', '/biovel?service=Filer', 'multipart/form-data; boundary=b', MULTIPART],
  ["the form's multipart", '/processes/Filer/execution?f=html', 'multipart/form-data; boundary=b', MULTIPART],
  [
    'a form',
    '/biovel',
    'application/x-www-form-urlencoded',
    'service=Echo&jobid=f&text=%C3%A9&sizes=1&flag=true',
  ],
])('answers mutated %s with a result or a reason', async (_, path, type, valid) => {
  const refusals = new Map();
  const isRefused = async (sent) => {
    const response = await fetch(stack.url + path, {
      method: 'POST',
      body: sent,
      headers: { 'content-type': type },
      redirect: 'manual',
    });
    const body = await response.text();
    if (path === '/echo/Echo') expect(leavesOf(body).faultcode, body).not.toBe('soap:Server');
    else expect(response.status, body).toBeLessThan(500);
    return response.status >= 400;
  };
  // First, since a mutant may take its id with other inputs.
  expect(await isRefused(Buffer.from(valid))).toBe(false);
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 3 }), async (edits) => {
    const mutant = mutate(valid, edits);
    const key = mutant.toString('hex');
    if (!refusals.has(key)) refusals.set(key, await isRefused(mutant));
  });
  await fc.assert(property, { seed: SEED, numRuns: 150, endOnFailure: true });
  expect([...refusals.values()]).toContain(true);
});

it('answers any JSON in the place of any member with a result or a reason', async () => {
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.dictionary(
      fc.constantFrom('value', 'encoding', 'mediaType', 'transmissionMode', 'toString'),
      fc.jsonValue({ maxDepth: 1 }),
    ),
  );
  const member = (...names) =>
    fc.oneof(value, fc.dictionary(fc.constantFrom(...names, '__proto__'), value, { maxKeys: 2 }));
  const body = fc.record(
    { inputs: member('texts', 'escape'), outputs: member('joined'), response: value, subscriber: value },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(body, async (sent) => {
    expect([201, 400]).toContain((await execute(stack, 'Filer', sent, { prefer: 'respond-async' })).status);
  });
  await fc.assert(property, { seed: SEED, numRuns: 300, endOnFailure: true });
});

const hostile = fc
  .array(
    fc.oneof(
      fc.constantFrom(
        '<x-evil>',
        '"><x-evil a="',
        '</textarea></pre></title>',
        '&lt;',
        ']]>',
        '$(id)',
        '`id`',
        "'",
        '\r\nx-evil: 1',
        '-',
        '%0d',
      ),
      fc.string({ unit: 'grapheme', maxLength: 3 }),
    ),
    { minLength: 1, maxLength: 5 },
  )
  .map((pieces) => `x${pieces.join('')}`);

it('keeps any text as text in a page, a fault, a header and an argument', async () => {
  const html = { headers: { accept: 'text/html' } };
  const property = fc.asyncProperty(hostile, async (text) => {
    const failed = await startProcess(stack, 'Shell', {
      inputs: { script: 'printf "1 of 2: %s\\n" "$1" >&2; exit 1', words: [text] },
    });
    const echoed = await startProcess(stack, 'Echo', { inputs: { text } });
    await Promise.all([endOf(failed), endOf(echoed)]);
    const responses = await Promise.all([
      fetch(failed, html),
      fetch(echoed, html),
      fetch(`${stack.url}/jobs/${encodeURIComponent(text)}`, html),
      fetch(`${stack.url}/jobs?processID=${encodeURIComponent(text)}`, html),
      fetch(`${stack.url}/processes/Echo/execution`, {
        ...html,
        method: 'POST',
        body: formOf(['text', text], ['count', text], ['sizes', text]),
      }),
      fetch(`${stack.url}/biovel?service=Echo&jobid=${encodeURIComponent(text)}`),
      fetch(`${stack.url}/sadi/hello?poll=${encodeURIComponent(text)}`),
    ]);
    for (const response of responses) {
      expect(response.status).toBeLessThan(500);
      expect(response.headers.has('x-evil')).toBe(false);
      expect(await response.text()).not.toContain('<x-evil');
    }
    expect((await new SoapJob(stack, 'Shell', text).poll()).faultstring).toContain(JSON.stringify(text));
    expect((await runProcess(stack, 'Shell', { script: 'printf "[%s]" "$@"', words: [text] })).result).toBe(
      `[${text}]`,
    );
  });
  await fc.assert(property, { seed: SEED, numRuns: 20, endOnFailure: true });
});
