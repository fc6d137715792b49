import { serve } from './server.ts';

/** QuickGO and UniProt as they are documented. Each entry of `troubles` answers one request in their place. */
export async function serveUpstreams({ term, entry }, port) {
  const troubles = [];
  const server = await serve(({ url }, response) => {
    if (troubles.length > 0) return troubles.shift()(response);
    const name = url.split('/').at(-1);
    if (url.startsWith('/ontology/go/terms/')) {
      const ids = decodeURIComponent(name).split(',');
      if (ids.length > 600 || !ids.every((id) => /^GO:\d{7}$/.test(id)))
        return response.writeHead(400).end('{}');
      const results = [
        ...new Map(
          ids
            .map(term)
            .filter(Boolean)
            .map((found) => [found.id, found]),
        ).values(),
      ];
      return response.end(JSON.stringify({ numberOfHits: results.length, results }));
    }
    const found = entry(name.replace('.xml', '')) ?? { status: 404 };
    response
      .writeHead(found.status ?? 200, found.movedTo && { location: `/uniprotkb/${found.movedTo}.xml` })
      .end(found.xml);
  }, port);
  return { ...server, troubles, env: { QUICKGO_URL: server.url, UNIPROT_URL: server.url } };
}
