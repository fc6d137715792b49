import { wrong } from '../failure.ts';
import type { Client, ClientOptions } from './client.ts';
import { checked, Http, isWsdl } from './http.ts';

export type Protocol = 'soap' | 'sadi' | 'biovel' | 'ogc';

export interface Connection {
  protocol: Protocol;
  /** For SOAP, that of the WSDL. */
  url: URL;
  http: Http;
  client: Client;
}

export async function connect(
  given: URL,
  options: ClientOptions & { protocol?: Protocol },
): Promise<Connection> {
  const http = new Http(given, options.token);
  const known = options.protocol ?? protocolOf(given);
  const { protocol, url } =
    known && known !== 'soap' ? { protocol: known, url: given } : await probe(http, given);
  // The libraries for SOAP and RDF take longer to load than all the rest.
  const client = await {
    soap: async () => (await import('./soap.ts')).soapClient(http, url, options),
    sadi: async () => (await import('./sadi.ts')).sadiClient(http, options),
    biovel: async () => (await import('./biovel.ts')).biovelClient(http),
    ogc: async () => (await import('./ogc.ts')).ogcClient(http),
  }[protocol]();
  return { protocol, url, http, client };
}

function protocolOf({ pathname, searchParams }: URL): Protocol | undefined {
  if (searchParams.has('poll')) return 'sadi';
  if (searchParams.has('service')) return 'biovel';
  return /\/(processes|jobs)\/[^/]+(\/execution)?\/?$/.test(pathname) ? 'ogc' : undefined;
}

/** Tells a SOAP service from a SADI one by what a GET gives. */
async function probe(http: Http, url: URL): Promise<{ protocol: Protocol; url: URL }> {
  const response = await http.description(url);
  const text = await response.clone().text();
  if (response.ok && isWsdl(text)) return { protocol: 'soap', url };
  if (response.ok && text.includes('mygrid-moby-service')) return { protocol: 'sadi', url };
  if (!url.search) {
    const withWsdl = new URL(`?wsdl${url.hash}`, url);
    if (isWsdl(await (await http.description(withWsdl)).text())) return { protocol: 'soap', url: withWsdl };
  }
  await checked(response);
  return wrong(
    `${url} is no WSDL, SADI description, OGC process or BioVeL service. bide call and bide status can be told with --protocol.`,
  );
}
