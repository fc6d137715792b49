import { connect } from '../clients/connect.ts';
import { checked, Http, parseUrl, withPath } from '../clients/http.ts';
import { Failure, wrong } from '../failure.ts';
import { printResult, say, warn } from '../terminal.ts';
import { asText, type CheckOptions, findingsOf, isFit } from './check.ts';

interface RegisterOptions extends CheckOptions {
  registry: string;
  ignoreWarnings?: boolean;
}

export async function register(address: string, options: RegisterOptions): Promise<void> {
  const page = withPath(parseUrl(options.registry), /(\/register)?$/, '/register/');
  const connection = await connect(parseUrl(address), options);
  if (connection.protocol !== 'sadi')
    wrong('Only a SADI service can be registered here. A WSDL is added in the workflow editor.');
  const findings = await findingsOf(connection, options.map);
  say(asText(findings));
  if (!isFit(findings))
    throw new Failure('failed', 'The service is not fit to register, and was not registered.');

  const serviceURI = connection.url.href;
  // A redirect would turn the POST into a GET, which registers nothing.
  const response = await new Http(page, undefined).send(page, {
    method: 'POST',
    body: new URLSearchParams({ serviceURI, ...(options.ignoreWarnings && { ignoreWarnings: 'true' }) }),
    redirect: 'manual',
  });
  const moved = [301, 307, 308].includes(response.status) && response.headers.get('location');
  if (moved) wrong(`The registry has moved to ${moved}.`);
  if (response.status >= 400) await checked(response);
  const confirmed = readOutcome(await response.text());
  if (!confirmed)
    warn('The reply does not say whether the service was registered. Look it up in the registry.');
  printResult(
    options,
    { service: serviceURI, registry: page.href, confirmed },
    `${page} has ${confirmed ? 'registered' : 'been sent'} ${serviceURI}.`,
  );
}

/** SADI's registry answers 200 whatever happens, and tells by the id of a box. False for a page with none. */
function readOutcome(html: string): boolean {
  const box = (id: string): string | undefined =>
    new RegExp(`<div id=["']${id}["']>(.*?)</div>`, 's')
      .exec(html)?.[1]
      ?.replace(/<h3>.*?<\/h3>|<[^<>]*>/gs, '')
      .replace(/\s+/g, ' ')
      .trim();
  const refuse = (reason: string): never => {
    throw new Failure('failed', `The service was not registered. ${reason}`);
  };
  const [error, warnings, success] = [
    'registration-error',
    'validation-warnings',
    'registration-success',
  ].map(box);
  if (error !== undefined) refuse(error);
  if (warnings !== undefined || box('validation-form') !== undefined)
    refuse(`${warnings ?? 'The registry has warnings.'}\nUse --ignore-warnings to register it all the same.`);
  if (success?.includes('unregistered the'))
    refuse('The registry cannot reach it, and has removed its entry.');
  return success !== undefined;
}
