import { eve, executed, ferdie, nonceOf, sign, UNIT } from './transactions.mjs';
import { sleep, until } from './wait.mjs';

const HEAD_START_MS = 200;

/**
 * Races a victim, who sends to one node, against an attacker who tips and sends to every node
 * 200 ms later. Returns how often the attacker's transaction executed first.
 */
export async function race(nodes, rounds) {
  const [first] = nodes;
  const { api } = first;
  const from = await first.finalized();
  const [victimNonce, attackerNonce] = await Promise.all([nonceOf(api, eve), nonceOf(api, ferdie)]);
  const pairs = [];
  for (let round = 0; round < rounds; round++) {
    const call = () => api.tx.system.remark(`race ${round}`);
    const victim = sign(api, call(), eve, victimNonce + round);
    const attacker = sign(api, call(), ferdie, attackerNonce + round, { tip: 100n * UNIT });
    pairs.push([victim.hash.toHex(), attacker.hash.toHex()]);

    // Spreads the starts evenly over a second, and so over any slot that divides it.
    await sleep((((round * 617) % 1000) - (Date.now() % 1000) + 1000) % 1000);
    const sent = nodes[round % nodes.length].rpc('author_submitExtrinsic', victim.toHex());
    await sleep(HEAD_START_MS);
    const attacks = nodes.map((node) => node.rpc('author_submitExtrinsic', attacker.toHex()));
    // With gossip, a node may have the attacker's from a peer already.
    await Promise.all([sent, Promise.any(attacks), Promise.allSettled(attacks)]);
    await until('both to execute', async () => {
      const [a, b] = await Promise.all([nonceOf(api, eve), nonceOf(api, ferdie)]);
      return a > victimNonce + round && b > attackerNonce + round;
    });
  }
  await first.untilFinalized((await first.best()) + 1);
  const order = await executed(first, from);
  const places = pairs.map((pair) => pair.map((hash) => order.indexOf(hash)));
  if (places.flat().includes(-1)) throw new Error('a racing transaction did not execute');
  return places.filter(([victim, attacker]) => attacker < victim).length;
}
