import { join } from 'node:path';
import { bundle, writeManifest } from '../lib/build/bundle.ts';
import { discoverServices } from '../lib/build/discover.ts';
import { describeBundle } from '../lib/build/inspect.ts';
import { pollOf } from './load.ts';

export async function bundleStatus(folder, servicesFolder) {
  const sources = discoverServices(servicesFolder);
  await bundle(folder, [], sources);
  const services = await describeBundle(folder, sources);
  await bundle(folder, ['status'], []);
  writeManifest(folder, services, servicesFolder);
  return join(folder, 'status.mjs');
}

export const pollEvent = (id) => ({
  rawPath: '/waiter/Waiter',
  rawQueryString: '',
  headers: { host: 'api.example.org', 'content-type': 'text/xml; charset=utf-8' },
  requestContext: { http: { method: 'POST' } },
  isBase64Encoded: false,
  body: pollOf(id),
});
