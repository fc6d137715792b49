import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** A server on loopback for a test to play another system with. It keeps the requests that it got. */
export async function serve(handle, port = 0) {
  const requests = [];
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    const seen = { method: request.method, url: request.url, headers: request.headers, time: Date.now() };
    seen.body = await buffer(request).catch(() => undefined);
    requests.push(seen);
    handle(seen, response);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close, [Symbol.dispose]: close };
}
