import { type Connection, connect } from '../clients/connect.ts';
import { parseUrl } from '../clients/http.ts';
import { readWsdl } from '../clients/wsdl.ts';
import { Failure, wrong } from '../failure.ts';
import { columns, type Printing, printResult, say } from '../terminal.ts';
import { checkCaxman } from './caxman.ts';
import type { Finding } from './finding.ts';
import { checkSadi } from './sadi.ts';

export interface CheckOptions extends Printing {
  token?: string;
  map?: string[];
}

export async function check(address: string, options: CheckOptions): Promise<void> {
  const findings = await findingsOf(await connect(parseUrl(address), options), options.map);
  printResult(options, { fit: isFit(findings), findings }, asText(findings));
  if (!isFit(findings)) throw new Failure('failed', 'The service is not fit to register.');
  say('The service is fit to register.');
}

export async function findingsOf({ protocol, http, url }: Connection, map?: string[]): Promise<Finding[]> {
  if (protocol === 'soap') return checkCaxman(await readWsdl(http, url));
  return protocol === 'sadi'
    ? checkSadi(http, url, map)
    : wrong('Give the URL of a WSDL or of a SADI service.');
}

export function isFit(findings: Finding[]): boolean {
  return findings.every(({ result }) => result !== 'fault');
}

export function asText(findings: Finding[]): string {
  return columns(findings.map(({ result, message }) => [result === 'fault' ? 'FAULT' : result, message]));
}
