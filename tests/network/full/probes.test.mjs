// Calls that the real runtime does not have: one that panics, and unsigned ones.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { runBlock } from '../lib/guides.mjs';
import { Network } from '../lib/network.mjs';
import { alice, bob, follow, orderingEvents, send, sign, signAndFinish, watch } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';
import { builtRuntime } from '../lib/wasm.mjs';

describe('a runtime with probes', () => {
  const network = new Network();
  let first, api;

  before(async () => {
    await network.start({ code: builtRuntime('probes.compact.compressed.wasm') });
    [first] = network.validators;
    ({ api } = first);
  });
  after(() => network.stop());

  it('drops a call that panics, and runs what is around it', async () => {
    const sent = [[api.tx.system.remark('before'), bob, 0], [api.tx.probes.explode(), alice, 0], [api.tx.system.remark('after'), bob, 1]];
    const watches = [];
    for (const [call, signer, nonce] of sent) watches.push(await watch(api, sign(api, call, signer, nonce)));
    const ends = await Promise.all(watches.map(({ done }) => done()));
    assert.deepEqual(ends.map(({ statuses }) => statuses.at(-1)), ['Finalized', 'Invalid', 'Finalized']);
    const dropped = (await orderingEvents(first)).filter(({ name }) => name === 'Dropped');
    assert.deepEqual(dropped, [{ name: 'Dropped', tx: ends[1].result.txHash.toHex(), reason: 'Unrunnable' }]);
  });

  it("runs the guide's own pallet", async () => {
    const document = `0x${'07'.repeat(32)}`;
    const claim = (claimant) => runBlock('docs/integrating.md', 'notary.claim', { api, send, document, claimant });
    await claim(bob);
    await assert.rejects(claim(alice), /AlreadyClaimed/);
    assert.equal(`${await api.query.notary.claims(document)}`, bob.address);
  });

  it('executes an unsigned transaction once', async () => {
    const { done } = await follow((callback) => api.tx.probes.greet().send(callback));
    assert.equal((await done()).statuses.at(-1), 'Finalized');
    await assert.rejects(network.validators[1].api.tx.probes.greet().send(), /1012: /);
    assert.equal((await api.query.probes.greetings()).toNumber(), 1);
  });

  it("executes off-chain workers' transactions, which no client may send", async () => {
    await assert.rejects(api.tx.probes.count(0).send(), /1010: /);
    await signAndFinish(api.tx.probes.setTarget(5), alice);
    await until('the workers', async () => (await api.query.probes.count()).toNumber() === 5);
  });
});
