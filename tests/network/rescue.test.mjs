// The admin gets through when the lanes or the queue do not let anyone else.
import { createKeyMulti, encodeAddress, sortAddresses } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { Network, trusting } from './lib/network.mjs';
import { recover } from './lib/recovery.mjs';
import { account, alice, bob, charlie, dave, eve, ferdie, nonceOf, send, sign, sudo, UNIT, untilNonces, watch } from './lib/transactions.mjs';
import { resumeVoting, stallFinality } from './lib/voting.mjs';
import { sleep, until } from './lib/wait.mjs';

const signatories = sortAddresses([alice, bob, charlie].map(({ address }) => address));
const multisig = createKeyMulti(signatories, 2);
const transfer = (api) => api.tx.balances.transferKeepAlive(charlie.address, UNIT);
const passes = (node) => {
  const { status, report, stderr } = audit(node, '--from', 1);
  assert.equal(status, 0, stderr + JSON.stringify(report?.violations));
  return report.passed.map(({ hash }) => hash);
};

it('a chain that loses two of four validators for good is recovered as the guide says', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start();
  const [first, second, third, fourth] = network.validators;
  const { api } = first;
  await fourth.stop();
  await first.untilFinalized((await first.best()) + 10);
  await assert.rejects(sudo(api, api.tx.validatorSet.removeValidator(bob.address)), /NoQuorum/);
  await third.stop();

  // Neither of these may pass, and the first holds the admin's next nonce.
  const nonce = await nonceOf(api, alice);
  await first.submit(sign(api, api.tx.sudo.sudo(api.tx.system.remark('stuck')), alice, nonce).toHex());
  const waiting = await watch(api, sign(api, transfer(api), eve, 0));
  await first.submit(sign(api, api.tx.sudo.sudo(api.tx.fairOrdering.disable()), ferdie, 0).toHex());
  const stalledAt = await first.best();
  await until('blocks without finality', async () => (await first.best()) >= stalledAt + 10);
  assert.deepEqual(await Promise.all([alice, eve, ferdie].map((signer) => nonceOf(api, signer))), [nonce, 0, 0]);

  await recover(first, [charlie, dave]);
  await network.untilSigning([first, second], 1);
  assert.equal((await waiting.done()).statuses.at(-1), 'Finalized');
  await send(transfer(second.api), eve);
  const passed = passes(second);
  const { report } = audit(second, '--from', 1);
  const callAt = async ({ block, index }) => (await api.rpc.chain.getBlock(await first.rpc('chain_getBlockHash', block))).block.extrinsics[index].method.args[0].method;
  assert.match(`${await Promise.all(report.passed.map(callAt))}`, /^(removeValidator,){2,}noteStalled$/);
  assert.equal((await first.rpc('fairlane_receipt', passed[0])).state, 'executed');

  await second.stop();
  await second.start();
  const newcomer = await network.join('newcomer', trusting(alice));
  await send(transfer(newcomer.api), eve);
});

it('a multisig recovers it too while the queue is sealed, and what a lost validator had accepted executes', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start({ genesis: { sudo: { key: encodeAddress(multisig) } } });
  const [first, , ...lost] = validators;
  const { api } = first;
  await stallFinality(network, lost);
  const hash = await lost[0].submit(sign(api, transfer(api), eve, 0).toHex());
  await until('its place', async () => (await first.rpc('fairlane_receipt', hash)).state === 'queued');
  await Promise.all(lost.map((node) => node.stop()));

  await recover(first, [charlie, dave], { signatories, approver: 'Bob' });
  await untilNonces(first, [[eve, 1]]);
  await send(transfer(api), eve);
  assert.ok(passes(first).length >= 6);
});

async function switchOff(t, flags, code) {
  const network = new Network();
  t.after(() => network.stop());
  // No node has this lane key.
  const genesis = { sudo: { key: encodeAddress(multisig) }, microblocks: { keys: [encodeAddress(new Uint8Array(32).fill(7))] } };
  await network.start({ chain: 'dev', count: 1, fair: false, genesis, flags });
  const [node] = network.validators;
  const { api } = node;
  const offers = Array.from({ length: 20 }, (_, nonce) => sign(api, transfer(api), eve, nonce).toHex());
  let taken = 0;
  await assert.rejects(async () => {
    for (const offer of offers) taken += await node.rpc('author_submitExtrinsic', offer).then(() => 1);
  }, { code });

  const call = api.tx.sudo.sudo(api.tx.fairOrdering.disable());
  const others = ({ address }) => signatories.filter((other) => other !== address);
  const { weight } = await call.paymentInfo(alice);
  await send(api.tx.multisig.approveAsMulti(2, others(alice), null, call.method.hash, weight), alice);
  const { when } = (await api.query.multisig.multisigs(multisig, call.method.hash)).unwrap();
  assert.equal(await nonceOf(api, eve), 0);
  await send(api.tx.multisig.asMulti(2, others(bob), when, call, weight), bob);
  await untilNonces(node, [[eve, taken]]);
  await send(transfer(api), ferdie);
  assert.equal(passes(node).length, 2);
}

it('a multisig switches fair ordering off while the lanes have no quorum and the pool is full', (t) => switchOff(t, ['--pool-limit', '8', '--forward-to-all'], 1016));

it('it does so too at an author that has no lane, and takes nothing else', (t) => switchOff(t, [], 1002));

it('a removal overtakes a queue that has stalled, and gets no second turn in it', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start();
  const [node, , ...absent] = validators;
  const { api } = node;
  await stallFinality(network, absent);
  await node.submit(sign(api, transfer(api), eve, 0).toHex());
  const removal = sign(api, api.tx.sudo.sudo(api.tx.validatorSet.removeValidator(ferdie.address)), alice, 0);
  const { done } = await watch(api, removal);
  await until('a place for each', async () => (await node.rpc('fairlane_status')).queue.length === 2);
  await until('its pass', async () => (await nonceOf(api, alice)) === 1);
  assert.equal(await nonceOf(api, eve), 0);

  await resumeVoting(absent);
  assert.equal((await done()).statuses.at(-1), 'Finalized');
  await send(transfer(api), alice);
  const { report } = audit(node, '--from', 1);
  assert.deepEqual([passes(node), report.skipped, report.dropped, await nonceOf(api, eve)], [[removal.hash.toHex()], 0, 0, 1]);
  assert.equal((await node.rpc('fairlane_receipt', removal.hash.toHex())).state, 'executed');
});

// A pass takes a nonce, and so could change what a transaction does that has been read.
it('a removal gets its turn in a long queue that moves, and overtakes nothing', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const signers = Array.from({ length: 16 }, (_, index) => account(`crowd/${index}`));
  // With shorter slots, the queue would pass within the time that the admin's call gives it.
  await network.start({ chain: 'dev', count: 1, genesis: { slotLength: { millis: 2000 } }, endowed: signers.map(({ address }) => address) });
  const [node] = network.validators;
  const { api } = node;
  // Three fill a block. The crowd keeps the node's pool full.
  const heavy = api.tx.sudo.sudoUncheckedWeight(api.tx.system.remark(''), { refTime: 240_000_000_000, proofSize: 0 });
  let isOver = false;
  const accepted = [];
  const crowd = signers.map(async (signer) => {
    for (let nonce = 0; !isOver && node.api; ) {
      const hash = await node.submit(sign(api, heavy, signer, nonce).toHex()).catch(() => sleep(300));
      if (!hash) continue;
      accepted.push({ hash });
      nonce++;
    }
  });
  await until('a long queue', async () => (await node.rpc('fairlane_status')).queue.length >= 8);
  const sent = Date.now();
  await assert.rejects(sudo(api, api.tx.validatorSet.removeValidator(bob.address)), /NotMember/);
  assert.ok(Date.now() - sent > 4000, 'the call never tried to pass');
  isOver = true;
  await Promise.all(crowd);
  // What has no stamp yet would take minutes.
  await node.rpc('author_removeExtrinsic', accepted.toReversed());
  await until('an empty queue', async () => (await node.rpc('fairlane_status')).queue.length === 0);
  await send(transfer(api), alice);
  const { report } = audit(node, '--from', 1);
  assert.deepEqual([passes(node).length, report.skipped, report.dropped], [0, 0, 0]);
});
