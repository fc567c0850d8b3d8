// A clock that jumps while its validator runs. Peers shun the validator for a minute for its early block.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { clockOf } from '../lib/clock.mjs';
import { Network } from '../lib/network.mjs';
import { startAll, stopAll, transfer } from '../lib/restores.mjs';
import { eve, sign } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

const HOUR_MICROS = 3600e6;

it('a clock that was 8 hours ahead leaves no counter ahead, and no slot that Aura waits for', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start();
  const lane = 3;
  const [node, witness, spare] = [0, 1, 2].map((step) => validators[(lane + step) % 4]);
  await stopAll([node]);
  const setClock = clockOf(node, '+0');
  await startAll([node]);
  const before = await network.untilSigning();
  const lead = async () => Number((await witness.api.query.microblocks.heads())[lane].next.toBigInt()) - Date.now() * 1000;

  setClock('+8h');
  await until('the wrong clock', () => /clock is \d{8} ms ahead/.test(node.log()));
  await node.submit(sign(node.api, node.api.tx.system.remark('early'), eve, 0).toHex());
  await until('its counter to run ahead', async () => (await lead()) > 7 * HOUR_MICROS);
  setClock('+0');
  // Only a block of its own can ask for the new set.
  await network.untilSigning(validators, before + 1);
  await stopAll([spare]);
  await transfer(node);
  assert.ok(Math.abs(await lead()) < HOUR_MICROS);
});
