import { defineSadiService } from 'bide';
import { findTerms } from './quickgo.ts';

const PREDICATES = 'http://sadiframework.org/ontologies/predicates.owl#';
const INPUT = 'http://purl.oclc.org/SADI/LSRN/GO_Record';
const OUTPUT = 'http://sadiframework.org/ontologies/service_objects.owl#getGOTerm_Output';
/** The original service's class, which its ontology does not define. Its callers look for their results by it. */
const ORIGINAL = 'http://sadiframework.org/ontologies/service_objects.owl#getGOTermAsync_Output';
const TYPE = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type';

export default defineSadiService({
  name: 'getGOTermAsync',
  description: 'Gives the name and the definition of Gene Ontology terms, from QuickGO.',
  public: true,
  provider: { email: 'services@example.org', authority: 'example.org' },
  inputClass: INPUT,
  outputClass: OUTPUT,
  example: {
    input: `<http://lsrn.org/GO:0043116> a <${INPUT}>.`,
    output: `<http://lsrn.org/GO:0043116> a <${OUTPUT}>, <${ORIGINAL}>;
      <${PREDICATES}hasTermDefinition> "Any process that reduces the extent to which blood vessels can be pervaded by fluid.";
      <${PREDICATES}hasTermName> "negative regulation of vascular permeability".`,
  },
  batchSize: 200,
  concurrency: 2,
  async batch(items, { job }) {
    // One malformed id would make QuickGO refuse them all.
    const wanted = items.flatMap(({ input, output, reject }) => {
      const digits = /[/#]GO(?:[:_]|%3A)(\d{7})$/i.exec(input.uri)?.[1];
      if (!digits) reject('Its URI does not end in a GO id, such as GO:0043116.');
      return digits ? [{ id: `GO:${digits}`, output }] : [];
    });
    const terms = await findTerms([...new Set(wanted.map(({ id }) => id))], job.signal);
    for (const { id, output } of wanted) {
      output.link(TYPE, { uri: ORIGINAL });
      output.add(`${PREDICATES}hasTermName`, terms.get(id)?.name);
      output.add(`${PREDICATES}hasTermDefinition`, terms.get(id)?.definition?.text || undefined);
    }
  },
});
