import { messageOf } from '../errors.ts';
import { readRdf } from '../rdf/read.ts';
import { isRdfXml } from '../rdf/syntax.ts';
import type { Triple } from '../rdf/terms.ts';
import { decodeText } from '../text.ts';
import { decodeDocument } from '../xml/decode.ts';
import { wrong } from './failure.ts';
import { warnOfGuess } from './inputs.ts';

const MAX_DEPTH = 1000;

/** A document that names no encoding, and is not UTF-8, is taken as Latin-1. */
export function decodeRdf(bytes: Buffer, source: string): string {
  warnOfGuess(bytes, source);
  const guessed = decodeText(bytes);
  return isRdfXml(guessed) ? decodeDocument({ bytes, charset: 'windows-1252' }) : guessed;
}

/** `source` names the document in an error. */
export function parseRdf(bytes: Buffer, base: string, source: string): Triple[] {
  try {
    const text = decodeRdf(bytes, source);
    if (/^(?:[^<]*<[?!][^>]*>)*[^<]*<Ontology\s(?![^>]*rdf:about)/.test(text.slice(0, 5000)))
      wrong('This is OWL/XML. Save it as RDF/XML or Turtle.');
    return readRdf(text, base, MAX_DEPTH);
  } catch (error) {
    return wrong(`${source}: ${messageOf(error)}`);
  }
}
