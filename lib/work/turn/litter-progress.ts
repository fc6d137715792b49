import type { Litter } from '../../jobs/brood.ts';
import type { JobRecord } from '../../jobs/record.ts';
import { tally } from '../offspring.ts';

/** A parent's percent and message. `children` has the records of the active ones, by their numbers. */
export function progressOf(litters: Litter[], children: Map<number, JobRecord>): [number, string] {
  const sum = (of: (litter: Litter) => number): number =>
    litters.reduce((total, litter) => total + of(litter), 0);
  const ended = ({ begun, active }: Litter): number => begun - active.length;
  const percentOf = (litter: Litter): number => {
    const [from, to] = litter.span;
    const underWay = litter.active.reduce(
      (total, number) => total + (children.get(number)?.percent ?? 0) / 100,
      0,
    );
    return from + (to - from) * ((ended(litter) + underWay) / litter.count);
  };
  const count = sum((litter) => litter.count);
  const failed = sum((litter) => litter.failed.length);
  const services = [...new Set(litters.map(({ service }) => service))].join(', ');
  return [
    sum((litter) => litter.count * percentOf(litter)) / count,
    tally(services, count, sum(ended), failed),
  ];
}
