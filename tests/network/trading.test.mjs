// Assets, pools, batches and the metadata hash: on the built-in chain, and on a released one after its upgrade.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { promisify } from 'node:util';
import { Fairlane, removeAllLiquidity } from '../../client/dist/index.js';
import { audit } from './lib/audit.mjs';
import { blocksOf, evaluate, runBlock } from './lib/guides.mjs';
import { takesOnlyTheHashOf } from './lib/ledger.mjs';
import { Network } from './lib/network.mjs';
import { alice, bob, charlie, dave, eve, ferdie, send, sudo, UNIT } from './lib/transactions.mjs';
import { builtRuntime, SPEC_VERSION } from './lib/wasm.mjs';

const [TOKEN, ASSET] = [{ Native: null }, { WithId: 1 }];
const holding = async (api, { address }) => (await api.query.assets.account(1, address)).unwrap().balance.toBigInt();

async function alone(t, changes = {}) {
  const network = new Network();
  t.after(() => network.stop());
  return network.start({ chain: 'dev', count: 1, flags: ['--force-authoring'], ...changes });
}

it("the README's swap executes, and so does a transfer with the metadata hash", async (t) => {
  const network = await alone(t);
  const [{ api, url }] = network.validators;
  const before = await holding(api, alice);
  const code = blocksOf('README.md', 'js')[0].replace('ws://127.0.0.1:9944', url);
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', code], { cwd: new URL('.', import.meta.url), timeout: 120_000 });
  assert.match(stdout, /Ready\nInBlock\nFinalized\n$/);
  // Ten tokens at two dollars, less 0.3%, and 0.01% for their effect on the price.
  assert.equal((await holding(api, alice)) - before, 19_938_012n);

  await takesOnlyTheHashOf(api, bob, ['FAIR', 12], [['FAIR', 10], ['DOT', 12]]);
  assert.deepEqual(network.warnings(), []);
});

it('a batch of a thousand transfers executes, and one that costs far more than it pays is refused', async (t) => {
  const network = await alone(t);
  const { api } = network.validators[0];
  const { utility, proxy, multisig, balances } = api.tx;
  const many = (count, call) => utility.batch(Array(count).fill(call.method));
  const short = proxy.removeProxies();
  const deep = Array.from({ length: 20 }).reduce((call) => multisig.asMultiThreshold1([charlie.address], call.method), short);
  for (const call of [many(100, many(74, short)), deep, utility.withWeight(many(200, short).method, { refTime: 0, proofSize: 0 })]) {
    await assert.rejects(call.signAndSend(bob), /1010/);
  }

  const free = async () => (await api.query.system.account(charlie.address)).data.free.toBigInt();
  const before = await free();
  await send(many(1000, balances.transferKeepAlive(charlie.address, 1)), bob);
  assert.equal(await free(), before + 1000n);
  assert.deepEqual(network.warnings(), []);
});

describe("a pool's provider", () => {
  const network = new Network();
  let fairlane, api;
  before(async () => {
    const [node] = (await network.start({ chain: 'dev', count: 1 })).validators;
    fairlane = await Fairlane.connect([node.url]);
    ({ api } = fairlane);
    // The client's metadata still has the old existential deposit.
    await sudo(api, api.tx.token.setPrices({ ...Object.fromEntries(await api.query.token.currentPrices()), existentialDeposit: 777_777_777 }));
  });
  after(async () => {
    await fairlane?.close();
    await network.stop();
  });

  const run = async (call, signer) => fairlane.send(await call.signAsync(signer, { nonce: -1 }));
  const paidOut = ({ events }) => {
    const { amount1, amount2 } = events.find(api.events.assetConversion.LiquidityRemoved.is).data;
    return [amount1.toBigInt(), amount2.toBigInt()];
  };

  /** Each side is an asset's id or null for the token, that asset's minimum balance, and what the pool gets of it. */
  async function openPool(provider, sides) {
    const { assets, assetConversion: pools, utility } = api.tx;
    const pair = sides.map(([id]) => (id === null ? TOKEN : { WithId: id }));
    const made = sides.flatMap(([id, least, amount]) => (id === null ? [] : [assets.create(id, provider.address, least), assets.mint(id, provider.address, 3n * amount)]));
    const adding = pools.addLiquidity(...pair, ...sides.map(([, , amount]) => amount), 1, 1, provider.address);
    assert.equal((await run(utility.batchAll([...made, pools.createPool(...pair), adding]), provider)).error, null);
    return pair;
  }

  describe('gets out all that the minimum allows', { concurrency: true }, () => {
    const cases = {
      'of the token': [bob, [[null, null, 1234n * UNIT + 1n], [10, 1, 7_000_003n]]],
      'of an asset that is named first': [charlie, [[11, 333_337, 1_000_003n], [null, null, 5000n * UNIT]]],
      'of the second of two assets': [dave, [[12, 7, 10n ** 30n + 1n], [13, 10n ** 20n + 3n, 10n ** 21n + 7n]]],
    };
    for (const [name, [provider, sides]] of Object.entries(cases)) {
      it(`${name}, and one more share fails`, async () => {
        const pair = await openPool(provider, sides);
        const { tx, shares, amounts } = await removeAllLiquidity(api, provider.address, ...pair, { slippageBps: 0 });
        const { error } = await run(api.tx.assetConversion.removeLiquidity(...pair, shares + 1n, 1, 1, provider.address), provider);
        assert.equal(error?.name, 'ReserveLeftLessThanMinimal');
        assert.deepEqual(paidOut(await run(tx, provider)), amounts);
        await assert.rejects(removeAllLiquidity(api, provider.address, ...pair), { name: 'RangeError', message: /can pay nothing/ });
      });
    }

    it("by the guide's code", async () => {
      const [, asset] = await openPool(ferdie, [[null, null, 100n * UNIT], [14, 1000, 1_000_000n]]);
      const code = blocksOf('docs/wallets.md', 'js').find((block) => block.includes('removeAllLiquidity'));
      const own = code.replace(/^import .*/, '').replace('WithId: 1 ', 'WithId: 14 ');
      assert.equal((await evaluate(`${own}\nreturn outcome;`, { removeAllLiquidity, fairlane, alice: ferdie })).success, true);
      assert.equal((await api.call.assetConversionApi.getReserves(TOKEN, asset)).unwrap()[1].toBigInt(), 1000n);
    });

    it('which is all its shares if it is not the last, unless the price has moved too far', async () => {
      const { assetConversion: pools } = api.tx;
      await assert.rejects(removeAllLiquidity(api, eve.address, TOKEN, ASSET), { name: 'RangeError', message: /has no shares/ });
      await assert.rejects(removeAllLiquidity(api, eve.address, TOKEN, { WithId: 99 }), { name: 'RangeError', message: /no pool/ });
      await assert.rejects(removeAllLiquidity(api, eve.address, TOKEN, ASSET, { slippageBps: 0.5 }), { name: 'RangeError', message: /slippageBps/ });
      const added = await run(pools.addLiquidity(TOKEN, ASSET, 10n * UNIT, 10n ** 9n, 1, 1, eve.address), alice);
      const minted = added.events.find(api.events.assetConversion.LiquidityAdded.is).data.lpTokenMinted.toBigInt();
      const [strict, loose] = await Promise.all([{}, { slippageBps: 200, to: alice.address }].map((options) => removeAllLiquidity(api, eve.address, TOKEN, ASSET, options)));
      assert.equal(strict.shares, minted);
      // It takes a hundredth of the pool's dollars.
      await run(pools.swapExactTokensForTokens([TOKEN, ASSET], 1000n * UNIT, 1, alice.address, true), alice);
      assert.equal((await run(strict.tx, eve)).error?.name, 'AssetTwoWithdrawalDidNotMeetMinimum');
      const before = await holding(api, alice);
      const [, dollars] = paidOut(await run(loose.tx, eve));
      assert.equal(await holding(api, alice), before + dollars);
    });
  });
});

it('a released chain with its own token gets a market by an upgrade, and keeps its accounts and prices', async (t) => {
  const code = readFileSync(new URL('fixtures/runtime-1.wasm', import.meta.url));
  const network = await alone(t, { code, properties: { tokenSymbol: 'OWN', tokenDecimals: 6 } });
  const [node] = network.validators;
  const { api } = node;
  // The client library reads each block by that block's runtime, whichever it started with.
  const fairlane = await Fairlane.connect([node.url]);
  t.after(() => fairlane.close());
  const byClient = async (call, signer) => {
    const { success, events } = await fairlane.send(await call.signAsync(signer, { nonce: -1 }));
    assert.equal(success, true);
    return events;
  };
  await byClient(api.tx.balances.transferKeepAlive(charlie.address, 7n * UNIT), bob);
  const state = async () => {
    const values = [...(await api.query.system.account.multi([bob.address, charlie.address])), await api.query.sudo.key()];
    return [...values, api.consts.balances.existentialDeposit].map((value) => value.toHex());
  };
  const before = await state();
  assert.equal(api.tx.assets, undefined);

  await runBlock('docs/integrating.md', 'setCode', { api, send: byClient, admin: alice, wasm: builtRuntime('fairlane_runtime.compact.compressed.wasm') });
  await network.untilVersion(SPEC_VERSION);
  await node.untilFinalized((await node.best()) + 1);
  assert.deepEqual(await state(), before);

  await takesOnlyTheHashOf(api, bob, ['FAIR', 12], [['OWN', 6]]);
  const prices = { weightFee: 1_000_000, lengthFee: 1_000_000, existentialDeposit: 1000, storageDeposit: 100_000 };
  await sudo(api, api.tx.utility.batchAll([api.tx.token.describe('OWN', 6), api.tx.token.setPrices(prices)]));
  await takesOnlyTheHashOf(api, bob, ['OWN', 6], [['FAIR', 12]]);
  const { partialFee } = await api.tx.balances.transferKeepAlive(charlie.address, 1_000_000).paymentInfo(bob);
  assert.ok(partialFee.gtn(600) && partialFee.ltn(700), `${partialFee}`);

  const { assets, assetConversion: pools } = api.tx;
  const opening = [
    assets.create(1, bob.address, 1),
    assets.mint(1, bob.address, 2_000_000),
    pools.createPool(TOKEN, ASSET),
    pools.addLiquidity(TOKEN, ASSET, 1_000_000, 1_000_000, 1, 1, bob.address),
  ];
  await send(api.tx.utility.batchAll(opening), bob);
  const events = await byClient(pools.swapExactTokensForTokens([TOKEN, ASSET], 1000, 1, charlie.address, true), charlie);
  assert.equal(events.find(api.events.assetConversion.SwapExecuted.is).data.amountOut.toBigInt(), 996n);
  assert.equal(await holding(api, charlie), 996n);
  assert.equal(audit(node, '--from', 1).status, 0);
  assert.deepEqual(network.warnings(), []);
});
