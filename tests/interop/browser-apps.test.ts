import { afterAll, expect, it } from 'vitest';
import { serve } from '../support/server.ts';
import { SoapJob } from '../support/soap.ts';
import { useStack } from '../support/use-stack.ts';
import { need, openBrowser } from './tools.ts';

const [named, other] = await Promise.all([1, 2].map(() => serve((_, response) => response.end('An app'))));
afterAll(() => [named, other].map(({ close }) => close()));
const stack = useStack(['cat', 'listener'], { BIDE_CORS_ORIGINS: named.url });

/** Runs in the page: an upload, a start, polls and a download. */
async function app(base) {
  const json = async (...request) => (await fetch(...request)).json();
  const headers = { 'content-type': 'application/json', authorization: 'Bearer key' };
  const { uploadUrl, href } = await json(`${base}/uploads`, { method: 'POST', headers, body: '{"size":2}' });
  await fetch(uploadUrl, { method: 'PUT', body: 'hi' });
  const body = JSON.stringify({ inputs: { data: { href } }, response: 'document' });
  const job = (await fetch(`${base}/processes/Cat/execution`, { method: 'POST', headers, body })).headers.get(
    'location',
  );
  while ((await json(job, { headers })).status !== 'successful')
    await new Promise((wake) => setTimeout(wake, 100));
  return (await fetch((await json(`${job}/results`, { headers })).copy.href)).text();
}

it('lets the app of a named origin run a job and fetch its file, and no other', async (context) => {
  need(context, 'chromium');
  await using browser = await openBrowser();
  const page = await browser.newPage();
  await page.goto(named.url);
  expect(await page.evaluate(app, stack.url)).toBe('hi');
  await page.goto(other.url);
  await expect(page.evaluate(app, stack.url)).rejects.toThrow('Failed to fetch');
});

it("sends a message from a job's page", async (context) => {
  need(context, 'chromium');
  const job = new SoapJob(stack, 'Listener');
  await job.start({});
  await using browser = await openBrowser();
  const page = await browser.newPage();
  await page.goto(`${stack.url}/jobs/${job.key}`);
  for (const message of ['a=1 & b', 'stop']) {
    await page.getByLabel('Message').fill(message);
    await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Send' }).click()]);
  }
  expect((await job.end()).heard).toEqual(['a=1 & b', 'stop']);
});
