// Whether a resource fits a class, as far as a client that does not reason can tell.
import type { Graph } from '../../rdf/graph.ts';
import { type Triple, TYPE } from '../../rdf/terms.ts';
import type { Expression, Restriction } from './expression.ts';
import type { Ontology } from './ontology.ts';

const MAX_DEPTH = 20;

/** The first restriction of the class or its superclasses that the resource does not meet. */
export function unmetRestriction(
  ontology: Ontology,
  graph: Graph,
  resource: string,
  type: string,
): Restriction | undefined {
  const ancestorsOf = (types: string[]): Set<string> => {
    const all = new Set(types);
    for (const one of all) for (const parent of ontology.superclassesOf(one)) all.add(parent);
    return all;
  };
  const meets = (node: string, { property, filler, min }: Restriction, depth: number): boolean => {
    const properties = new Set([property, ...ontology.subpropertiesOf(property)]);
    const values = [...properties].flatMap((one) => graph.match(node, one));
    return min === 0 || values.filter((value) => !filler || fills(value, filler, depth + 1)).length >= min;
  };
  const fills = ([, , value, kind]: Triple, filler: Expression, depth: number): boolean => {
    if (kind !== undefined)
      return (
        filler.classes.length + filler.restrictions.length === 0 &&
        (filler.literal?.choices?.includes(value) ?? true)
      );
    return !filler.literal && fits(value, filler, depth);
  };
  const fits = (
    node: string,
    { classes, restrictions, individual = node }: Expression,
    depth: number,
  ): boolean => {
    const stated = ancestorsOf(graph.nodes(node, TYPE));
    const isA = (one: string): boolean =>
      stated.has(one) || (ontology.isDefined(one) && fits(node, ontology.expressionOf(one), depth + 1));
    return (
      depth < MAX_DEPTH &&
      individual === node &&
      classes.every(isA) &&
      restrictions.every((one) => meets(node, one, depth))
    );
  };
  return [...ancestorsOf([type])]
    .flatMap((one) => ontology.expressionOf(one).restrictions)
    .find((one) => !meets(resource, one, 0));
}
