// What the admin can change on a live chain: its runtime, its rule, and whether it orders fairly.
import { createKeyMulti, encodeAddress, sortAddresses } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { admin, followAdmin, hashIn, keyFile } from './lib/admin.mjs';
import { audit } from './lib/audit.mjs';
import { Network } from './lib/network.mjs';
import { blocksUnder } from './lib/sections.mjs';
import { Traffic } from './lib/traffic.mjs';
import { alice, bob, charlie, dave, eve, ferdie, nonceOf, sign, sudo, untilNonces, watch } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';
import { builtRuntime, SPEC_VERSION } from './lib/wasm.mjs';

/** The runtime of the first release, which has no sessions. */
const FIRST_RUNTIME = readFileSync(new URL('fixtures/runtime-1.wasm', import.meta.url));

/** How many a flood sends without waiting for an answer. One at a time, a slow machine never outruns the chain. */
const RUN = 8;

/** Keeps a node's pool full. Its transactions are free to become invalid. */
function saturate(node, signer) {
  const flood = { refused: 0 };
  flood.done = (async () => {
    for (let nonce = 0; !flood.stopped && node.api; ) {
      const signed = Array.from({ length: RUN }, (_, index) => sign(node.api, node.api.tx.system.remark('flood'), signer, nonce + index));
      const errors = await Promise.all(signed.map((tx) => node.submit(tx.toHex()).then(() => undefined, (error) => error)));
      if (errors.some((error) => error?.code === 1016)) flood.refused++;
      nonce = await node.rpc('system_accountNextIndex', signer.address).catch(() => nonce);
    }
  })();
  return flood;
}

it("a chain of the first release is upgraded through a full pool, and gets its validators' sessions", async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const flags = (index) => ['--pool-limit', '40', ...(index ? [] : ['--admin-account', alice.address])];
  await network.start({ code: FIRST_RUNTIME, genesis: { slotLength: { millis: 1000 }, fairOrdering: { horizon: 256 } }, flags });
  const [first, second] = network.validators;
  await assert.rejects(first.rpc('fairlane_status'), { code: 7001 });
  const floods = [saturate(first, eve), saturate(second, ferdie)];
  await until('full pools', () => floods.every(({ refused }) => refused > 0));

  const WASM = join(network.directory, 'runtime.wasm');
  writeFileSync(WASM, builtRuntime('fairlane_runtime.compact.compressed.wasm'));
  await followAdmin(blocksUnder('docs/operating.md', 'Upgrading')[0], { WASM, URL: first.url, KEY: keyFile(network.directory, 'Alice') });
  await network.untilVersion(SPEC_VERSION);
  await second.untilFinalized((await second.best()) + 1);
  const { api } = second;
  assert.deepEqual((await api.query.session.validators()).map(String), [alice, bob, charlie, dave].map(({ address }) => address));
  floods.forEach((flood) => (flood.stopped = true));

  // The second node has no flag: the runtime names the sudo key.
  const flood = saturate(second, bob);
  await until('a full pool', () => flood.refused > 0);
  await sudo(api, api.tx.validatorSet.removeValidator(dave.address));
  flood.stopped = true;
  const set = await network.untilSigning(network.validators.slice(0, 3), 1);
  assert.equal((await second.rpc('fairlane_status')).lanes.length, 3, `set ${set}`);
  assert.equal(audit(second, '--from', 1).status, 0);
  // The first release's runtime seals nothing.
  assert.deepEqual(network.warnings().filter((line) => !line.includes('Transactions are not sealed')), []);
});

it('a multisig switches fair ordering on and off under load, and nothing is lost', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const signatories = sortAddresses([alice, bob, charlie].map(({ address }) => address));
  await network.start({ chain: 'local-stock', genesis: { sudo: { key: encodeAddress(createKeyMulti(signatories, 2)) } } });
  const { validators } = network;
  const [first] = validators;
  const { api } = first;
  const mode = async () => (await first.rpc('fairlane_status')).mode;

  async function decide(action) {
    const proposed = await admin(['propose', action, '--signatories', `${signatories}`], { node: first, as: 'Alice' });
    await admin(['approve', hashIn(proposed)], { node: first, as: 'Bob' });
  }

  /** Leaves a transaction waiting in the pool. Returns a function that frees it and awaits its end. */
  async function hold() {
    const nonce = await nonceOf(api, dave);
    const [earlier, later] = [0, 1].map((offset) => sign(api, api.tx.system.remark('held'), dave, nonce + offset));
    const { done } = await watch(api, later);
    return async () => {
      await first.rpc('author_submitExtrinsic', earlier.toHex());
      assert.equal((await done()).statuses.at(-1), 'Finalized');
      await untilNonces(first, [[dave, nonce + 2]]);
    };
  }

  const traffic = await new Traffic(validators, [eve, ferdie], 200).start();
  let free = await hold();
  await decide('enable-ordering');
  await network.untilSigning();
  await free();
  assert.equal(await mode(), 'fair');

  free = await hold();
  await decide('disable-ordering');
  await until('stock ordering', () => validators.every((node) => node.log().includes('Fair ordering is off')));
  await free();
  assert.equal(await mode(), 'stock');
  await traffic.finish();
  const { status, report } = audit(first, '--from', 1);
  assert.ok(status === 0 && report.stockBlocks > 0 && report.executed > 0);
  assert.deepEqual(network.warnings(), []);
});

it('five validators order by batches with one down, and can change to the median', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start({ chain: 'local-batch' });
  await network.validators.pop().stop();
  const [first] = network.validators;
  const rule = async () => (await first.rpc('fairlane_status')).rule;
  assert.deepEqual(await rule(), { name: 'batch', gammaPercent: 100, maxFaulty: 1 });

  const traffic = await new Traffic(network.validators, [eve, ferdie]).start();
  await until('some traffic', () => traffic.accepted.length > 150);
  const set = await network.untilSigning();
  await admin(['propose', 'rule', 'median'], { node: first, as: 'Alice' });
  await network.untilSigning(network.validators, set + 1);
  await traffic.finish();
  assert.equal((await rule()).name, 'median');
  const { status, report } = audit(first, '--from', 1);
  assert.deepEqual([status, report.overdue], [0, 0]);
  assert.deepEqual(report.validators.map(({ flag }) => flag), [null, null, null, null, 'misses most transactions']);
  assert.deepEqual(network.warnings(), []);
});
