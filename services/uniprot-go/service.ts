import { defineSadiService, InputError } from 'bide';
import { get, type Upstream } from '../_upstream/get.ts';

const BASE = (process.env.UNIPROT_URL || 'https://rest.uniprot.org').replace(/\/+$/, '');
const LSRN = 'http://purl.oclc.org/SADI/LSRN/';
const SIO = 'http://semanticscience.org/resource/';
const HAS_GO_TERM = 'http://sadiframework.org/ontologies/predicates.owl#hasGOTerm';
const OUTPUT = 'http://sadiframework.org/examples/uniprot2go.owl#AnnotatedUniProtRecord';
const ACCESSION = /(?:^|[/:])((?:[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?:-\d+)?)$/i;

/** The output class asks for a component that it is located in, a process that it takes part in, and a function that it has. */
const BY_ASPECT: Record<string, string> = {
  C: `${SIO}SIO_000061`,
  P: `${SIO}SIO_000062`,
  F: `${SIO}SIO_000225`,
};

const UNIPROT: Upstream<{ id: string; aspect: string }[] | 'gone'> = {
  name: 'UniProt',
  accept: 'application/xml',
  none: [400, 404, 410],
  read(entry) {
    // That is how it answers for an entry that was deleted or demerged.
    if (/<uniprot\b[^>]*(\/>|>\s*(<copyright>[^<]*<\/copyright>\s*)?<\/uniprot>)\s*$/.test(entry))
      return 'gone';
    if (!entry.trimEnd().endsWith('</uniprot>')) throw new Error('The entry is cut off.');
    const references = entry
      .split(/(?=<dbReference\s)/)
      .filter((part) => /^<dbReference[^>]*\stype=["']GO["']/.test(part));
    return references.flatMap((part) => {
      const id = /^[^>]*(GO:\d{7})/.exec(part)?.[1];
      return id ? { id, aspect: /value=["']([CFP]):/.exec(part)?.[1] ?? '' } : [];
    });
  },
};

export default defineSadiService({
  name: 'Uniprot2GoAuto',
  description: 'Gives the Gene Ontology terms of UniProt entries.',
  public: true,
  provider: { email: 'services@example.org', authority: 'example.org' },
  inputClass: `${LSRN}UniProt_Record`,
  outputClass: OUTPUT,
  example: {
    input: `<http://lsrn.org/UniProt:Q13639> a <${LSRN}UniProt_Record>.`,
    output: Object.entries({ '0005768': 'C', '0005887': 'C', '0005624': 'C', '0004993': 'F', '0007187': 'P' })
      .map(([digits, aspect]) => {
        const term = `<http://lsrn.org/GO:${digits}>`;
        return `<http://lsrn.org/UniProt:Q13639> a <${OUTPUT}>; <${HAS_GO_TERM}> ${term}; <${BY_ASPECT[aspect]}> ${term}. ${term} a <${LSRN}GO_Record>.`;
      })
      .join('\n'),
  },
  synchronous: true,
  async each(input, output, { job }) {
    const names = [input.attribute(`${LSRN}UniProt_Identifier`)?.value?.trim() ?? '', input.uri];
    const accession = names.map((name) => ACCESSION.exec(name)?.[1]?.toUpperCase()).find(Boolean);
    if (!accession)
      throw new InputError(
        'Neither its identifier nor the end of its URI is a UniProt accession, such as P12345.',
      );
    const terms = await get(UNIPROT, `${BASE}/uniprotkb/${accession}.xml`, job.signal);
    if (terms === 'gone') throw new InputError(`UniProt has deleted or demerged the entry ${accession}.`);
    for (const { id, aspect } of terms ?? []) {
      for (const property of [HAS_GO_TERM, BY_ASPECT[aspect] ?? []].flat())
        output.link(property, { uri: `http://lsrn.org/${id}`, type: `${LSRN}GO_Record` });
    }
  },
});
