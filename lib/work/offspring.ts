// What holds for children wherever they run.
import type { ServiceDescription } from '../service/description.ts';
import { type Spawn, WorkFailed } from './contract.ts';

const MAX_DEPTH = 5;
const MAX_CHILDREN = 50_000;

/** `depth` is the parent's, and `born` the number of children that it has had. */
export function checkRoom({ service, inputs }: Spawn, depth: number, born: number): void {
  if (depth >= MAX_DEPTH)
    throw new WorkFailed(`${service} cannot be called: children may be nested ${MAX_DEPTH} deep.`);
  if (born + inputs.length > MAX_CHILDREN)
    throw new WorkFailed(`${service} cannot be called: a job may have ${MAX_CHILDREN} children.`);
}

export function checkToken(parent: ServiceDescription, child: ServiceDescription): void {
  if (child.needsToken && !parent.needsToken)
    throw new WorkFailed(
      `${child.name} needs the caller's token, so ${parent.name} must have needsToken too.`,
    );
}

/** The parent's percent before and after these children. Nobody knows how many calls will follow. */
export function spanOf({ inputs: { length }, upTo }: Spawn, percent: number): [number, number] {
  return [percent, upTo ?? percent + ((100 - percent) * length) / (length + 1)];
}

export function tally(service: string, count: number, ended: number, failed: number): string {
  return count === 1
    ? `Running ${service}`
    : `${service}: ${ended} of ${count} done${failed > 0 ? `, of which ${failed} failed` : ''}`;
}

/** In place of a path, a function has this for a file that is still in the bucket. */
export const REFERENCE = /^bide-file:(child|input|sent)\/([\w-]+)\/(\d+)\/[^/]*$/;

export function referenceTo(
  kind: 'child' | 'input' | 'sent',
  id: number | string,
  index: number,
  name: string,
): string {
  return `bide-file:${kind}/${id}/${index}/${name}`;
}
