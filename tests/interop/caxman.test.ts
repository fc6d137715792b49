import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { pageOf, percentOf, post, SoapJob } from '../support/soap.ts';
import { useStack } from '../support/use-stack.ts';
import { CLIENTS, DATA, need, openBrowser, PYTHON, run } from './tools.ts';

const stack = useStack(['waiter']);
const address = () => `${stack.url}/waiter/Waiter`;
const SPYNE_WSDL = join(DATA, 'caxman/Waiter.spyne.wsdl');

const asUrl = (wsdl) => (wsdl.startsWith('/') ? pathToFileURL(wsdl).href : wsdl);
const python = (library) => (wsdl, id) =>
  run(PYTHON, [join(CLIENTS, 'waiter.py'), library, asUrl(wsdl), address(), id]);

async function jaxWs(wsdl, id) {
  const folder = mkdtempSync(join(stack.folder, 'java-'));
  const classPath = [folder, '/usr/share/java/jaxws-rt.jar', '/usr/share/java/jaxws-api.jar'].join(':');
  await run('wsimport', ['-quiet', '-Xnocompile', '-p', 'stubs', '-s', folder, wsdl]);
  const stubs = readdirSync(join(folder, 'stubs')).map((name) => join(folder, 'stubs', name));
  await run('javac', ['-cp', classPath, '-d', folder, join(CLIENTS, 'WaiterClient.java'), ...stubs]);
  return run('java', ['-cp', classPath, 'WaiterClient', asUrl(wsdl), address(), id]);
}

const clients = [
  { name: 'suds', tools: ['python:suds'], call: python('suds') },
  { name: 'zeep', tools: ['python:zeep'], call: python('zeep') },
  { name: 'JAX-WS', tools: ['wsimport', 'javac'], call: jaxWs },
  {
    name: 'PHP',
    tools: ['php'],
    call: (wsdl, id) => run('php', [join(CLIENTS, 'waiter.php'), wsdl, address(), id]),
  },
  {
    name: 'node-soap',
    tools: [],
    call: (wsdl, id) => run(process.execPath, [join(CLIENTS, 'waiter.mjs'), wsdl, address(), id]),
  },
];

function expectWholeJob(printed) {
  const lines = printed.trim().split('\n');
  expect(lines.slice(-2)).toEqual(['COMPLETED', 'FINISHED']);
  const percents = lines.slice(0, -2).map((status_base64) => percentOf({ status_base64 }));
  expect(percents).toEqual(percents.toSorted((a, b) => a - b));
  expect(new Set(percents).size).toBeGreaterThan(2);
}

describe.concurrent('the Waiter, from start to FINISHED', () => {
  it.for(clients)("with $name and Bide's WSDL", async ({ name, tools, call }, context) => {
    need(context, ...tools);
    expectWholeJob(await call(`${address()}?wsdl`, name));
  });

  it.for(clients)("with $name and Spyne's WSDL", async ({ name, tools, call }, context) => {
    need(context, 'data', ...tools);
    expectWholeJob(await call(SPYNE_WSDL, `${name} stubs`));
  });

  it('with SOAP::Lite', async (context) => {
    need(context, 'SOAP::Lite');
    expectWholeJob(await run('perl', [join(CLIENTS, 'waiter.pl'), address(), 'perl']));
  });
});

it('answers each captured request', async (context) => {
  need(context, 'data');
  const folder = join(DATA, 'caxman/requests');
  const files = readdirSync(folder).sort();
  expect(files.length).toBeGreaterThanOrEqual(7);
  for (const file of files) {
    const [head, body] = readFileSync(join(folder, file), 'utf8').split(/\r?\n\r?\n/);
    const headers = head.split(/\r?\n/).map((line) => line.split(': '));
    expect((await post(address(), body, headers)).result, file).toMatch(/^(UNSET|FINISHED)$/);
  }
});

it('has a progress page that fits a phone and a desktop, and loads nothing', async (context) => {
  need(context, 'chromium');
  const job = new SoapJob(stack, 'Waiter');
  await job.start({ secondsToWait: 60 });
  const reply = await eventually(() => job.poll()).toSatisfy((polled) => percentOf(polled) > 0);
  await job.abort();
  await using browser = await openBrowser();
  for (const width of [400, 1200]) {
    const page = await browser.newPage({ viewport: { width, height: 400 } });
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.setContent(pageOf(reply));
    const [bar, filled] = await Promise.all(
      ['.bar', '.bar rect'].map((selector) => page.locator(selector).boundingBox()),
    );
    expect((100 * filled.width) / bar.width).toBeCloseTo(percentOf(reply), 0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    expect(requests).toEqual([]);
  }
});
