// Lets the pages of the origins in BIDE_CORS_ORIGINS call. They bring their own token: no cookie or stored password counts.
import type { Request } from './request.ts';
import { type Response, reply } from './response.ts';

const EXPOSED = 'Location, Link, Retry-After, Preference-Applied, Content-Disposition, X-Request-Id, jobid';

/** The answer to a browser that asks leave for a request. Undefined for any other request. */
export function preflight(request: Request): Response | undefined {
  if (request.method !== 'OPTIONS' || !request.isFromAllowedOrigin) return undefined;
  return reply(204, 'text/plain', '', {
    'access-control-allow-methods': 'GET, POST, DELETE',
    'access-control-allow-headers': request.header('access-control-request-headers') ?? '',
    'access-control-max-age': '3600',
  });
}

export function allowOrigin(request: Request, response: Response): Response {
  if (request.isFromAllowedOrigin)
    Object.assign(response.headers, {
      'access-control-allow-origin': request.header('origin'),
      'access-control-expose-headers': EXPOSED,
      vary: response.headers.vary ? `${response.headers.vary}, Origin` : 'Origin',
    });
  return response;
}
