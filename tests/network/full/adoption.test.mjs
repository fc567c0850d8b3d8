// A live chain of stock pallets adopts fair ordering, and gives it up again, with no restart.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { admin, enable, payer, register, start, upgrade } from '../../demo/chain.mjs';
import { Market } from '../../demo/sandwich.mjs';
import { audit } from '../lib/audit.mjs';
import { Network } from '../lib/network.mjs';
import { connect } from '../lib/node.mjs';
import { untilProtected } from '../lib/protection.mjs';
import { Traffic } from '../lib/traffic.mjs';
import { send, sudo } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

it('an exchange chain adopts fair ordering, and the sandwiches end', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await start(network);
  const { validators } = network;
  const [first] = validators;
  const { api } = first;
  const before = await new Market(validators, 500).trade(20, false);
  assert.ok(before.sandwiched >= 5 && before.profit > 0n && before.userLoss > 0n);

  const assets = async () => (await api.query.assets.account.entries()).map(([key, value]) => `${key}${value.toHex()}`);
  const state = await assets();
  await upgrade(network);
  await network.untilVersion(2);
  await Promise.all([0, 1].map((index) => register(network, index)));
  await assert.rejects(enable(network), /TooFewKeys/);
  await Promise.all([2, 3].map((index) => register(network, index)));

  const traffic = await new Traffic(validators, [payer]).start();
  await enable(network);
  await network.untilSigning();
  await traffic.finish();
  assert.deepEqual(await assets(), state);
  // `nonce: -1` must count the pending ones, once polkadot.js has connected afresh.
  const fresh = await connect(first.url);
  t.after(() => fresh.disconnect());
  for (const text of ['a', 'b', 'c']) await fresh.tx.system.remark(text).signAndSend(payer, { nonce: -1 });
  await send(fresh.tx.system.remark('d'), payer);

  await untilProtected(validators);
  for (const toAll of [false, true]) {
    const { profit, ...counts } = await new Market(validators, 500).trade(20, toAll);
    assert.deepEqual({ toAll, ...counts }, { toAll, swaps: 20, seenInPool: 0, ahead: 0, sandwiched: 0, userLoss: 0n });
    assert.ok(profit < 0n, `the bot made ${profit}`);
  }
  const { status, report } = audit(first);
  assert.ok(status === 0 && report.executed > 60);

  await sudo(api, api.tx.fairOrdering.disable(), admin);
  await until('stock ordering', async () => (await first.rpc('fairlane_status')).mode === 'stock');
  await send(api.tx.system.remark('stock again'), payer);
  assert.deepEqual(network.warnings().filter((line) => !/no (`lane`|lane) key/.test(line)), []);
});
