// A modified validator keeps guesses reserved, and tries to read a victim before it chooses one.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { playMenus } from './lib/menu.mjs';
import { ModifiedLane, startWithoutLastLane } from './lib/modified-lane.mjs';
import { Network } from './lib/network.mjs';
import { eve, ferdie } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const VICTIMS = 40;
/** A slow machine may cost the validator a reservation. A coin is right this often once in 10,000 runs. */
const MOST = 32;

async function table(t, options) {
  const [network, lane] = [new Network(), new ModifiedLane()];
  t.after(() => lane.stop().then(() => network.stop()));
  await startWithoutLastLane(network, options);
  const { validators } = network;
  await lane.start(validators, '//Dave');
  const remark = (what) => (secret) => validators[0].api.tx.system.remark(`${what} ${secret}`);
  const calls = { victim: remark('secret'), guess: remark('guess'), unwind: remark('unwind') };
  return { lane, validators, entry: validators[0], user: eve, bot: ferdie, calls };
}

it('a modified validator reads a victim only once its place is final, and does no better than a coin', async (t) => {
  const game = await table(t);
  const { lane, validators, entry } = game;
  const readAt = new Map();
  const note = (body) => {
    const hash = entry.api.tx(body).hash.toHex();
    if (!readAt.has(hash)) readAt.set(hash, Promise.all(validators.map((node) => node.finalized())));
  };
  lane.on('read', note);
  const sealed = await playMenus(game, VICTIMS);
  lane.off('read', note);
  t.diagnostic(`sealed: ${JSON.stringify(sealed)}`);
  assert.deepEqual([sealed.read, sealed.readInTime], [VICTIMS, 0]);
  assert.ok(sealed.ahead >= MOST && sealed.right < MOST, JSON.stringify(sealed));
  for (const [hash, finalized] of readAt) {
    const { block } = await until('a release', async () => (await entry.rpc('fairlane_receipt', hash)).release);
    assert.ok(block <= Math.max(...(await finalized)), `${hash} was read before block ${block} was final`);
  }

  const told = await playMenus(game, VICTIMS, { isTold: true });
  t.diagnostic(`told: ${JSON.stringify(told)}`);
  assert.ok(told.right >= MOST, JSON.stringify(told));
  assert.equal(audit(entry, '--from', 1).status, 0);
});

it('the same validator reads in time and wins under a runtime that cannot seal', async (t) => {
  const code = readFileSync(new URL('fixtures/runtime-1.wasm', import.meta.url));
  const open = await playMenus(await table(t, { code }), VICTIMS);
  t.diagnostic(`open: ${JSON.stringify(open)}`);
  assert.ok(open.readInTime >= MOST && open.right >= MOST, JSON.stringify(open));
});
