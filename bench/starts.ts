import { idsOf, startWaiters, untilFinished } from './load.ts';
import { ratios, rounds, sideBySide, timed } from './measure.ts';
import { BIDES_SCRIPT, openPeer } from './peer.ts';
import { openStack } from './stack.ts';

export default async function* () {
  await using stack = await openStack(['waiter']);
  await using peer = await openPeer();
  await using scripted = await openPeer(BIDES_SCRIPT);
  const burst = (server) => async () => {
    const ids = idsOf(200, crypto.randomUUID());
    const time = await timed(() => startWaiters(server, ids, 3));
    await untilFinished(server, ids);
    return 200_000 / time;
  };
  const sides = { Bide: burst(stack), peer: burst(peer), 'peer with the script': burst(scripted) };
  const first = await rounds(1, sides);
  const rates = await rounds(7, sides);
  yield {
    what: 'Starts accepted a second in a burst of 200, to the peer',
    values: ratios(rates.Bide, rates.peer),
    atLeast: 1,
    measured: sideBySide(rates, 'a second'),
  };
  yield {
    what: "The same, to a peer that runs Bide's bash script",
    values: ratios(rates.Bide, rates['peer with the script']),
  };
  yield {
    what: 'Starts in the first burst after start-up, to the peer',
    values: ratios(first.Bide, first.peer),
    atLeast: 1.2,
    measured: sideBySide(first, 'a second'),
  };
}
