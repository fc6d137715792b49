import middy, { type MiddlewareObj } from '@middy/core';
import type { Context } from 'aws-lambda';
import type { Settings } from '../settings.ts';
import { allowOrigin, preflight } from './cors.ts';
import { type HttpEvent, Request } from './request.ts';
import type { Response } from './response.ts';

function requestIdHeader(): MiddlewareObj<HttpEvent, Response> {
  return {
    after({ event, context, response }) {
      if (response) response.headers['x-request-id'] = event.requestId ?? context.awsRequestId;
    },
  };
}

/** Makes a Lambda handler of a function from request to response. */
export function httpHandler(
  settings: Settings,
  answer: (request: Request, timeLeft: number) => Promise<Response>,
): (event: HttpEvent, context: Context) => Promise<Response> {
  return middy<HttpEvent, Response>({ timeoutEarlyInMillis: 0 })
    .use(requestIdHeader())
    .handler(async (event, context) => {
      const request = new Request(event, context.awsRequestId, settings);
      return allowOrigin(
        request,
        preflight(request) ?? (await answer(request, context.getRemainingTimeInMillis())),
      );
    });
}
