import { Parser } from 'n3';
import { pauses } from './pauses.ts';

export const PREFIXES = `@prefix : <http://example.org/t#>. @prefix lsrn: <http://purl.oclc.org/SADI/LSRN/>.
@prefix sio: <http://semanticscience.org/resource/>.
`;

const short = (term) =>
  term.termType === 'BlankNode'
    ? '_'
    : term.termType === 'Literal'
      ? term.value
      : term.value.replace(/.*[#/]/, '');

/** Turtle or N-Triples as sorted lines of local names, such as "a type Out". */
export function statements(document) {
  return new Parser()
    .parse(document)
    .map(({ subject, predicate, object }) => [subject, predicate, object].map(short).join(' '))
    .sort();
}

export function postRdf(url, body, headers = {}) {
  return fetch(url, { method: 'POST', body, headers: { accept: 'text/turtle', ...headers } });
}

export async function pollUrlOf(response) {
  return /http:[^<>"]+\?poll=\w+/.exec(await response.text())[0];
}

export async function pollToEnd(url, headers = { accept: 'text/turtle' }) {
  for (const pause = pauses(); ; await pause()) {
    const response = await fetch(url, { headers, redirect: 'manual' });
    if (response.status !== 302) return response;
  }
}

/** Calls a service of either kind, and gives the last response. */
export async function callSadi(url, body, headers = { accept: 'text/turtle' }) {
  const response = await postRdf(url, body, headers);
  return response.status === 202 ? pollToEnd(await pollUrlOf(response), headers) : response;
}
