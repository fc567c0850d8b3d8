// Assets, pools, batches and the metadata hash: on the built-in chain, and on a released one after its upgrade.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { promisify } from 'node:util';
import { audit } from './lib/audit.mjs';
import { blocksOf, runBlock } from './lib/guides.mjs';
import { takesOnlyTheHashOf } from './lib/ledger.mjs';
import { Network } from './lib/network.mjs';
import { alice, bob, charlie, send, sudo, UNIT } from './lib/transactions.mjs';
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

it('a released chain with its own token gets a market by an upgrade, and keeps its accounts and prices', async (t) => {
  const code = readFileSync(new URL('fixtures/runtime-1.wasm', import.meta.url));
  const network = await alone(t, { code, properties: { tokenSymbol: 'OWN', tokenDecimals: 6 } });
  const [node] = network.validators;
  const { api } = node;
  await send(api.tx.balances.transferKeepAlive(charlie.address, 7n * UNIT), bob);
  const state = async () => {
    const values = [...(await api.query.system.account.multi([bob.address, charlie.address])), await api.query.sudo.key()];
    return [...values, api.consts.balances.existentialDeposit].map((value) => value.toHex());
  };
  const before = await state();
  assert.equal(api.tx.assets, undefined);

  await runBlock('docs/integrating.md', 'setCode', { api, send, admin: alice, wasm: builtRuntime('fairlane_runtime.compact.compressed.wasm') });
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
  await send(pools.swapExactTokensForTokens([TOKEN, ASSET], 1000, 1, charlie.address, true), charlie);
  assert.equal(await holding(api, charlie), 996n);
  assert.equal(audit(node, '--from', 1).status, 0);
  assert.deepEqual(network.warnings(), []);
});
