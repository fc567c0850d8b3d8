// A tipping attacker against a victim with a head start, with fair ordering and without.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Network } from './lib/network.mjs';
import { race } from './lib/race.mjs';

const ROUNDS = 40;

async function attackerWins(t, chain, genesis) {
  const network = new Network();
  t.after(() => network.stop());
  await network.start({ chain, genesis });
  const wins = await race(network.validators, ROUNDS);
  t.diagnostic(`${chain}: the attacker went first in ${wins} of ${ROUNDS} races`);
  return wins;
}

it('the attacker never goes first on local', async (t) => {
  assert.equal(await attackerWins(t, 'local'), 0);
});

it('the attacker mostly goes first on local-stock', async (t) => {
  // It loses if a block comes during the victim's head start, which is a fifth of such a slot.
  assert.ok((await attackerWins(t, 'local-stock', { slotLength: { millis: 1000 } })) > ROUNDS / 2);
});
