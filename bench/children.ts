import assert from 'node:assert';
import { endOf, startProcess } from '../tests/support/ogc.ts';
import { ratios, rounds, sideBySide } from './measure.ts';
import { openStack } from './stack.ts';

/** From its creation to its end, by the job's own times. */
async function timeOf(stack, service, inputs) {
  const { status, message, created, finished } = await endOf(await startProcess(stack, service, { inputs }));
  assert.equal(status, 'successful', message);
  return (Date.parse(finished) - Date.parse(created)) / 1000;
}

export default async function* () {
  await using stack = await openStack(['parent', 'child']);
  await timeOf(stack, 'Parent', { count: 20 });
  const waits = await rounds(3, {
    '100 children': () => timeOf(stack, 'Parent', { count: 100, seconds: 10 }),
    one: () => timeOf(stack, 'Child', { n: 1, seconds: 10 }),
  });
  yield {
    what: '100 children that each wait 10 s, to one such job',
    values: ratios(waits['100 children'], waits.one),
    atMost: 2,
    measured: sideBySide(waits, 's'),
  };
  const sizes = await rounds(1, {
    '1,000': () => timeOf(stack, 'Parent', { count: 1000 }),
    '10,000': () => timeOf(stack, 'Parent', { count: 10_000 }),
  });
  yield {
    what: 'Ten times the children: time',
    values: ratios(sizes['10,000'], sizes['1,000']),
    atMost: 12,
    measured: sideBySide(sizes, 's'),
  };
}
