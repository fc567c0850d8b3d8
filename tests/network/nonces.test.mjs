// An account's next nonce, and a second transaction for one nonce.
import { u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { Network, trusting } from './lib/network.mjs';
import { account, alice, balanceOf, bob, charlie, dave, eve, ferdie, follow, fund, nonceOf, sign, UNIT, untilNonces, watch } from './lib/transactions.mjs';
import { resumeVoting, stallFinality } from './lib/voting.mjs';
import { until } from './lib/wait.mjs';

const network = new Network();
const nodes = {};

before(async () => {
  await network.start();
  [nodes.validator] = network.validators;
  nodes['full node'] = await network.join('full', trusting(alice));
  await network.untilLinked(nodes['full node'], 4);
});
after(() => network.stop());

const pay = ({ api }, from, nonce, to, amount, options) => sign(api, api.tx.balances.transferKeepAlive(to.address, amount), from, nonce, options);
const remove = (node, signed) => node.rpc('author_removeExtrinsic', [{ hash: signed.hash.toHex() }]);
const untilHeld = (node, signed) => until(`${node.name} to have it`, async () => (await node.rpc('fairlane_receipt', signed.hash.toHex())).state === 'received');
const lastOf = async ({ done }) => (await done()).statuses.at(-1);

describe('behind a gap in the nonces', () => {
  for (const [kind, sender] of [['validator', alice], ['full node', bob]]) {
    it(`a correction replaces a mistake, through a ${kind}`, async () => {
      const [node, payee] = [nodes[kind], account(`corrected/${kind}`)];
      const [wrong, right] = [pay(node, sender, 1, payee, 900n * UNIT, { tip: UNIT }), pay(node, sender, 1, payee, 9n * UNIT)];
      const mistake = await watch(node.api, wrong);
      const correction = await watch(node.api, right);
      const { statuses, result } = await mistake.done();
      assert.deepEqual([statuses, result.status.asUsurped.toHex()], [['Future', 'Usurped'], right.hash.toHex()]);
      await assert.rejects(node.submit(wrong.toHex()), /1012: /);

      if (kind === 'full node') await untilHeld(network.validators[0], right);
      await node.submit(pay(node, sender, 0, payee, UNIT).toHex());
      assert.equal(await lastOf(correction), 'Finalized');
      assert.equal(await balanceOf(node.api, payee), 10n * UNIT);
    });
  }

  it('author_removeExtrinsic takes a transaction back at a validator, also past its restart', async () => {
    const [node, payee] = [nodes.validator, account('spared')];
    const wrong = pay(node, charlie, 1, payee, 900n * UNIT);
    const mistake = await watch(node.api, wrong);
    assert.deepEqual(await remove(node, wrong), [wrong.hash.toHex()]);
    assert.deepEqual((await mistake.done()).statuses, ['Future', 'Invalid']);
    await assert.rejects(node.submit(wrong.toHex()), /1012: /);

    await node.stop();
    await node.start();
    for (const nonce of [0, 1]) assert.equal(await lastOf(await watch(node.api, pay(node, charlie, nonce, payee, UNIT))), 'Finalized');
    assert.equal(await balanceOf(node.api, payee), 2n * UNIT);
  });

  // The SDK's `stop` forgets the operation before its task would ask the pool, on a stock node too.
  it('transaction_v1_stop takes nothing back', async () => {
    const node = nodes.validator;
    const call = (method, value) => node.api._rpcCore.provider.send(method, [value]);
    const early = pay(node, dave, 1, alice, UNIT);
    const operation = await call('transaction_v1_broadcast', early.toHex());
    await untilHeld(node, early);
    await call('transaction_v1_stop', operation);
    await node.untilFinalized((await node.best()) + 1);
    await node.submit(pay(node, dave, 0, alice, UNIT).toHex());
    await untilNonces(node, [[dave, 2]]);
  });

  it('a full node, which has passed it on, takes nothing back', async () => {
    const [node, payee] = [nodes['full node'], account('paid')];
    const early = pay(node, eve, 1, payee, UNIT);
    const second = await watch(node.api, early);
    assert.deepEqual(await remove(node, early), []);
    await node.submit(pay(node, eve, 0, payee, UNIT).toHex());
    assert.equal(await lastOf(second), 'Finalized');
  });
});

describe('while two of four validators do not vote', () => {
  const absent = () => network.validators.slice(2);
  before(() => stallFinality(network, absent()));

  it('what has a stamp stays, and counts for the nonce unless a block is named', async () => {
    const node = nodes.validator;
    const nonce = await nonceOf(node.api, ferdie);
    const signed = pay(node, ferdie, nonce, alice, UNIT);
    const stamped = await watch(node.api, signed);
    await assert.rejects(node.submit(pay(node, ferdie, nonce, bob, UNIT, { tip: UNIT }).toHex()), /1014: /);
    assert.deepEqual(await remove(node, signed), []);

    const ask = (...block) => node.rpc('state_call', 'AccountNonceApi_account_nonce', u8aToHex(ferdie.publicKey), ...block);
    const answers = [await ask(), await ask(null), await ask(await node.rpc('chain_getBlockHash'))];
    assert.deepEqual(answers, [nonce + 1, nonce + 1, nonce].map((next) => u8aToHex(node.api.createType('u32', next).toU8a())));
    assert.equal((await node.api.call.accountNonceApi.accountNonce(ferdie.address)).toNumber(), nonce + 1);
    await assert.rejects(node.rpc('state_call', 'AccountNonceApi_account_nonce', '0x01'), { code: 4003 });

    await resumeVoting(absent());
    assert.equal(await lastOf(stamped), 'Finalized');
  });
});

describe('an account that is emptied and refilled begins anew at nonce 0', () => {
  /** Goes on as soon as each transaction is in a block. Returns their watches. */
  async function refill(node, owner) {
    const [{ api }, payee, sent] = [node, account(`anew/${owner.address}`), []];
    const include = async (call, signer) => {
      const followed = await follow((callback) => call.signAndSend(signer, { nonce: -1 }, callback));
      await until('its block', () => followed.statuses.some((status) => ['InBlock', 'Finalized'].includes(status)));
      sent.push(followed);
    };
    await include(api.tx.balances.transferAll(alice.address, false), owner);
    await include(api.tx.balances.transferKeepAlive(owner.address, 10n * UNIT), alice);
    assert.equal(await node.rpc('system_accountNextIndex', owner.address), 0);
    for (let i = 0; i < 2; i++) await include(api.tx.balances.transferKeepAlive(payee.address, UNIT), owner);
    assert.deepEqual([await nonceOf(api, owner), await balanceOf(api, payee)], [2, 2n * UNIT]);
    return sent;
  }

  for (const kind of ['validator', 'full node']) {
    it(`through a ${kind}`, async () => {
      const [owner] = await fund(nodes[kind].api, [`emptied/${kind}`]);
      for (const followed of await refill(nodes[kind], owner)) assert.equal(await lastOf(followed), 'Finalized');
    });
  }

  // Only a chain that seals nothing executes without finality.
  it('before any of that is final', async (t) => {
    const lone = new Network();
    t.after(() => lone.stop());
    const { validators } = await lone.start({ chain: 'dev', count: 1 });
    await lone.untilLinked(await lone.join('full', trusting(alice)), 1);
    const owners = await fund(validators[0].api, lone.nodes.map(({ name }) => `emptied/${name}`));
    await stallFinality(lone, validators);
    const firstBlock = (await validators[0].best()) + 1;
    for (const [index, node] of lone.nodes.entries()) await refill(node, owners[index]);
    assert.ok((await validators[0].finalized()) < firstBlock);

    await resumeVoting(validators);
    await untilNonces(lone.nodes[1], owners.map((owner) => [owner, 2]));
  });
});
