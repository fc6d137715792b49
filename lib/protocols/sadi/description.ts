import { literalTriple, type Value } from '../../rdf/literals.ts';
import { RDFS, type Triple, TYPE } from '../../rdf/terms.ts';
import { DC, MYGRID } from '../../sadi/vocabulary.ts';
import type { SadiServiceDescription } from './replies.ts';

/** The myGrid description that a registry reads. Its subject is the service's URL. */
export function describe({ name, description, sadi }: SadiServiceDescription, url: string): Triple[] {
  const triples: Triple[] = [[url, TYPE, `${MYGRID}serviceDescription`]];
  const say = (subject: string, property: string, value: Value): void => {
    triples.push(literalTriple(subject, property, value));
  };
  const part = (subject: string, property: string, fragment: string, type: string): string => {
    const node = `${url}#${fragment}`;
    triples.push([subject, MYGRID + property, node], [node, TYPE, type]);
    return node;
  };

  say(url, `${RDFS}label`, name);
  say(url, `${MYGRID}hasServiceNameText`, name);
  say(url, `${MYGRID}hasServiceDescriptionText`, description);
  say(url, `${MYGRID}locationURI`, url);
  say(url, `${MYGRID}hasServiceDescriptionLocation`, url);
  say(url, `${DC}identifier`, sadi.identifier ?? url);
  say(url, `${DC}format`, 'sadi');

  const provider = part(url, 'providedBy', 'provider', `${MYGRID}organisation`);
  say(provider, `${DC}creator`, sadi.provider.email);
  say(provider, `${DC}publisher`, sadi.provider.authority);
  say(provider, `${MYGRID}authoritative`, sadi.provider.authoritative ?? false);

  const operation = part(url, 'hasOperation', 'operation', `${MYGRID}operation`);
  part(operation, 'performsTask', 'task', sadi.serviceType ?? `${MYGRID}operationTask`);
  const input = part(operation, 'inputParameter', 'input', `${MYGRID}parameter`);
  const output = part(operation, 'outputParameter', 'output', `${MYGRID}parameter`);
  triples.push(
    [input, `${MYGRID}objectType`, sadi.inputClass],
    [output, `${MYGRID}objectType`, sadi.outputClass],
  );

  if (sadi.parameters) {
    const parameters = part(operation, 'inputParameter', 'parameters', `${MYGRID}secondaryParameter`);
    triples.push([parameters, `${MYGRID}objectType`, sadi.parameters.class]);
    const defaults = part(parameters, 'hasDefaultValue', 'defaults', sadi.parameters.class);
    for (const field of sadi.parameters.fields) {
      for (const value of [field.default ?? []].flat() as (string | number | boolean)[]) {
        say(defaults, field.property, field.type === 'integer' ? BigInt(value) : value);
      }
    }
  }
  if (sadi.example) {
    const test = part(operation, 'hasUnitTest', 'test', `${MYGRID}testCase`);
    // The Java client finds a test by this type.
    triples.push([test, TYPE, `${MYGRID}unitTest`]);
    triples.push([test, `${MYGRID}exampleInput`, `${url}?example=input`]);
    triples.push([test, `${MYGRID}exampleOutput`, `${url}?example=output`]);
  }
  return triples;
}
