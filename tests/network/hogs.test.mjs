// What one account can and cannot do to the others.
import { blake2AsHex } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { Node } from './lib/node.mjs';
import { account, eve, fund, nonceOf, orderingEvents, sign, UNIT, untilNonces, watch } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const [INVALID, FULL] = [1010, 1016];

describe('hostile accounts', () => {
  const network = new Network();
  const accounts = Array.from({ length: 64 }, (_, i) => account(`quota/${i}`));
  let validators, first, api;

  before(async () => {
    ({ validators } = await network.start({ endowed: accounts.map(({ address }) => address) }));
    [first] = validators;
    ({ api } = first);
  });
  after(() => network.stop());

  const weighing = (refTime, proofSize) => api.tx.sudo.sudoUncheckedWeight(api.tx.system.remark(''), { refTime, proofSize });
  const remark = (bytes) => api.tx.system.remark(`0x${'00'.repeat(bytes)}`);
  const transfer = () => api.tx.balances.transferKeepAlive(eve.address, UNIT);
  /** A call that declares `percent` of a block's proof size. */
  const proving = (percent) => weighing(0, (api.consts.system.blockWeights.maxBlock.proofSize.toBigInt() * BigInt(percent)) / 100n);
  const codeOf = (node, hex) => node.rpc('author_submitExtrinsic', hex).then(() => 0, ({ code }) => code);

  /** On all of them: one that was frozen may lag, and would judge by an older block. */
  async function settle() {
    const next = (await first.best()) + 1;
    await Promise.all(validators.map((node) => node.untilFinalized(next)));
  }

  /** Nothing executes while two validators are frozen. */
  async function whileFrozen(work) {
    const frozen = validators.slice(2);
    frozen.forEach((node) => node.process.kill('SIGSTOP'));
    try {
      return await work();
    } finally {
      frozen.forEach((node) => node.process.kill('SIGCONT'));
    }
  }

  it('pay for weight of both kinds', async () => {
    const fee = async (call) => (await call.paymentInfo(eve.address)).partialFee.toBigInt();
    const free = await fee(weighing(0, 0));
    for (const call of [(times) => weighing(times * 1e10, 0), proving]) {
      const ratio = Number((await fee(call(16))) - free) / Number((await fee(call(1))) - free);
      assert.ok(ratio > 15 && ratio < 18, `${ratio}`);
    }
  });

  it('cannot declare more proof size than a block has', async () => {
    assert.equal(await codeOf(first, sign(api, weighing(0, 2n ** 63n), accounts.pop(), 0).toHex()), INVALID);
  });

  const hogs = {
    time: [() => weighing(6e11, 0)],
    'proof size': [() => proving(60)],
    bytes: [() => remark(2_000_000), 6],
    'a quarter of a block each': [() => weighing(1.8e11, 0)],
    'time, backwards': [() => weighing(1.8e11, 0), 40, (nonces) => nonces.reverse()],
    'time, from an account each': [() => weighing(6e11, 0), 40, (nonces) => nonces.map(() => 0), true],
  };
  for (const [name, [call, count = 40, arrange = (nonces) => nonces, isCrowd]] of Object.entries(hogs)) {
    it(`get one block ahead of a transfer at most: ${name}`, async () => {
      const [hog, honest, from] = [accounts.pop(), accounts.pop(), await first.best()];
      const senders = isCrowd ? accounts.splice(-count) : [hog];
      const signed = arrange([...Array(count).keys()]).map((nonce, index) => sign(api, call(), senders[index % senders.length], nonce).toHex());
      const { codes, done } = await whileFrozen(async () => {
        const codes = [];
        for (const hex of signed) codes.push(await codeOf(first, hex));
        return { codes, ...(await watch(api, sign(api, transfer(), honest, 0))) };
      });
      assert.ok(codes.includes(0) && codes.every((code) => code === 0 || code === FULL), `${codes}`);
      const { statuses, result } = await done();
      assert.equal(statuses.at(-1), 'Finalized');

      const last = Number((await first.rpc('chain_getHeader', result.status.asFinalized.toHex())).number);
      let blocks = 0;
      for (let number = from + 1; number <= last; number++) {
        const { block } = await first.rpc('chain_getBlock', await first.rpc('chain_getBlockHash', number));
        blocks += block.extrinsics.some((hex) => signed.includes(hex));
      }
      // An author that runs out of time leaves the rest to the next.
      assert.ok(blocks === 1 || blocks === 2, `${blocks} blocks`);
      // Nothing may be left in the next test's way. What has a stamp cannot be removed, and must execute.
      await first.rpc('author_removeExtrinsic', signed.toReversed().map((hex) => ({ hash: blake2AsHex(hex) })));
      await untilNonces(first, await Promise.all(senders.map(async (sender) => [sender, await first.rpc('system_accountNextIndex', sender.address)])));
      await settle();
    });
  }

  it('are refused once their run of nonces has lost its root', async () => {
    const [poor] = await fund(api, ['quota/poor'], 100n * UNIT);
    const from = await first.best();
    const run = [
      sign(api, remark(0), poor, 2),
      sign(api, remark(0), poor, 1, { tip: 50n * UNIT }),
      sign(api, api.tx.balances.transferKeepAlive(eve.address, 90n * UNIT), poor, 0),
    ];
    // Early in a slot: a validator that checks the run only after its block stamps none of it.
    await Node.slotOf(0.1, 1, api.consts.aura.slotDuration.toNumber());
    for (const transaction of run) assert.equal(await codeOf(first, transaction.toHex()), 0);
    const events = async () => (await orderingEvents(first, from)).map(({ name }) => name).filter((name) => name === 'Skipped' || name === 'Parked');
    await until('the parking', async () => (await events()).includes('Parked'));
    await settle();

    for (const [nonce, bytes] of [[3, 3_000_000], [3, 0], [4, 1000]]) {
      assert.equal(await codeOf(first, sign(api, remark(bytes), poor, nonce).toHex()), INVALID, `nonce ${nonce}`);
    }
    // Only the entry knows of the run. Elsewhere its next nonce is a future one, and gets no stamp.
    const future = sign(api, remark(0), poor, 3);
    assert.equal(await codeOf(validators[1], future.toHex()), 0);
    await first.untilFinalized((await first.best()) + 3);
    assert.equal((await first.rpc('fairlane_receipt', future.hash.toHex())).state, 'unknown');
    assert.equal(await codeOf(first, sign(api, remark(1), poor, 1).toHex()), 0);
    await untilNonces(first, [[poor, 4]]);
    assert.deepEqual(await events(), ['Skipped', 'Parked']);
  });

  it('make a congested chain dearer', async () => {
    const multiplier = async () => (await api.query.transactionPayment.nextFeeMultiplier()).toBigInt();
    const [before, hog] = [await multiplier(), accounts.pop()];
    assert.ok(before >= 10n ** 18n);
    await until('dearer fees', async () => {
      const hex = sign(api, weighing(6.4e11, 0), hog, await nonceOf(api, hog)).toHex();
      await codeOf(first, hex);
      return (await multiplier()) > before;
    });
  });
});
