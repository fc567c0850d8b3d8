// A network with --reserved-only, whose lists change while it runs.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { Network, trusting } from './lib/network.mjs';
import { fairlane } from './lib/node.mjs';
import { alice, bob, ferdie, send, sudo } from './lib/transactions.mjs';
import { isPaid, isPaidForGood, offer, transfer } from './lib/transfer.mjs';
import { until } from './lib/wait.mjs';

const admit = (node, peer) => node.rpc('system_addReservedPeer', peer.address);
const linksTo = (node, peer) => node.log().split(`${peer.peerId} owns lane`).length - 1;

/** Gives Bob new session keys, which are in `node`'s keystore. */
function setKeys(node) {
  const [id] = readdirSync(join(node.base, 'chains'));
  const printed = fairlane('keygen', '--base-path', node.base, '--chain-id', id, '--account', bob.address, '--rotate');
  return send(node.api.tx.session.setKeys(printed.match(/setKeys: (\w+)/)[1], printed.match(/proof = "(\w+)"/)[1]), bob);
}

describe('a closed network', { concurrency: true }, () => {
  for (const backend of ['litep2p', 'libp2p']) {
    it(`on ${backend} has the operators' peers and no others, through changes of set, key and mode`, async (t) => {
      const network = new Network();
      t.after(() => network.stop());
      const flags = ['--reserved-only', '--network-backend', backend];
      await network.start({ chain: 'dev', count: 1, genesis: { slotLength: { millis: 300 } }, flags });
      const [first] = network.validators;
      const { api } = first;
      const guest = async (name, more = []) => (await network.create(name, [...flags, ...trusting(alice), '--reserved-nodes', first.address, ...more])).start();
      const [second, third] = await Promise.all([guest('second', ['--validator']), guest('third')]);
      const blocksPass = async (count) => first.untilFinalized((await first.best()) + count);
      assert.equal(await second.best(), 0);

      await Promise.all([admit(first, second), admit(first, third)]);
      await Promise.all([second.untilFinalized(1), third.untilFinalized(1)]);
      await transfer(second);

      await setKeys(second);
      await sudo(api, api.tx.validatorSet.addValidator(bob.address));
      const both = [first, second];
      let set = await network.untilSigning(both, 1);

      // The new validator dials the third node, which has its claim and has not listed it.
      await admit(second, third);
      await setKeys(second);
      set = await network.untilSigning(both, set + 1);
      await transfer(third);
      await sudo(api, api.tx.fairOrdering.disable());
      await until('stock ordering', () => network.nodes.every((node) => node.log().includes('Fair ordering is off')));
      await transfer(third);
      await sudo(api, api.tx.fairOrdering.enable());
      set = await network.untilSigning(both, set + 1);
      assert.equal(linksTo(third, second), 0);
      await admit(third, second);
      await until('the link that both have listed', () => linksTo(third, second));
      await third.stop();

      await sudo(api, api.tx.validatorSet.removeValidator(bob.address));
      await network.untilSigning([first], set + 1);
      await transfer(second);
      assert.deepEqual((await first.rpc('system_reservedPeers')).toSorted(), [second.peerId, third.peerId].toSorted());

      await first.rpc('system_removeReservedPeer', second.peerId);
      await until('its links to close', async () => first.log().includes(`${second.peerId} is no longer`) && !(await second.rpc('system_health')).peers);
      const payee = await offer(second, ferdie);
      await blocksPass(20);
      assert.deepEqual([await isPaid(first, payee), (await first.rpc('system_health')).peers], [false, 0]);
      await admit(first, second);
      await until('the transfer that waited', () => isPaidForGood(first, payee));
      assert.doesNotMatch(network.nodes.map((node) => node.log()).join(''), /Invalid justification/);
    });
  }
});
