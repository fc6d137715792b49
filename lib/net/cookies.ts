import type { CookieJar } from 'tough-cookie';

/** The cookies of one chain of redirects. Each host has a jar of its own, whatever domain a cookie names. */
export class Cookies {
  readonly #jars = new Map<string, CookieJar>();

  async keep(url: URL, headers: string[] | undefined): Promise<void> {
    if (!headers) return;
    const { CookieJar } = await import('tough-cookie');
    const jar = this.#jars.get(url.host) ?? new CookieJar(undefined, { looseMode: true });
    this.#jars.set(url.host, jar);
    for (const header of headers) jar.setCookieSync(header, url.href, { ignoreError: true });
  }

  for(url: URL): string | undefined {
    return this.#jars.get(url.host)?.getCookieStringSync(url.href);
  }
}
