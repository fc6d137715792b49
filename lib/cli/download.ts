import { Http, parseUrl } from './clients/http.ts';

export async function download(address: string, accept = '*/*'): Promise<Buffer> {
  const url = parseUrl(address);
  return Buffer.from(await (await new Http(url, undefined).get(url, accept)).arrayBuffer());
}
