// Habits of AWS that the local stack has too, and what Bide does about them.
import { expect, it } from 'vitest';
import { upload } from './support/ogc.ts';
import { SoapJob } from './support/soap.ts';
import { useStack } from './support/use-stack.ts';

const PUBLIC = 'https://lab.example.org/v1';
const stack = useStack(['cat'], { BIDE_PUBLIC_URL: `${PUBLIC}/`, CONTEXT_ROOT: '/jobs-api' });
const local = (url) => url.replace(PUBLIC, stack.origin);

it("writes a custom domain's base path into links, and answers requests that have lost it", async () => {
  expect(await (await fetch(`${stack.url}/cat/Cat?wsdl`)).text()).toContain(
    `location="${PUBLIC}/jobs-api/cat/Cat"`,
  );
  expect(await (await fetch(`${stack.url}/processes/Cat?f=html`)).text()).toContain(
    'action="/v1/jobs-api/processes/Cat/execution"',
  );
  const { copy } = await new SoapJob(stack, 'Cat').run({ data: 'data:,hi' });
  const again = await new SoapJob(stack, 'Cat').run({ data: copy });
  expect(await (await fetch(local(again.copy))).text()).toBe('hi');
});

it('does not redirect a client that would take its key along to the bucket', async () => {
  const linkTo = async (bytes) =>
    local((await new SoapJob(stack, 'Cat').run({ data: await upload(stack, bytes) })).copy);
  const [small, large] = await Promise.all([linkTo(Buffer.from('hi')), linkTo(Buffer.alloc(5e6))]);
  const authorization = 'Bearer key';
  const signed = (await fetch(small, { headers: { authorization }, redirect: 'manual' })).headers.get(
    'location',
  );
  expect(await (await fetch(signed, { headers: { authorization } })).text()).toContain(
    'Only one auth mechanism allowed',
  );

  const asUrllib = { headers: { authorization, 'user-agent': 'Python-urllib/3.11' }, redirect: 'manual' };
  expect(await (await fetch(small, asUrllib)).text()).toBe('hi');
  const { detail } = await (await fetch(large, asUrllib)).json();
  expect((await (await fetch(/without credentials from (.*)/.exec(detail)[1])).bytes()).length).toBe(5e6);
});

it("refuses a form that would not fit into Lambda's event as base64, but not text of that size", async () => {
  const post = (type, body) =>
    fetch(`${stack.url}/processes/Cat/execution`, {
      method: 'POST',
      headers: { 'content-type': type },
      body,
    });
  const padding = ' '.repeat(4.9e6);
  expect((await post('application/x-www-form-urlencoded', `data=data:,${padding}`)).status).toBe(413);
  expect((await post('application/json', `{"inputs":{"data":""}}${padding}`)).status).toBe(201);
});
