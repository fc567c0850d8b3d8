// A validator whose runtime is modified, so that it fills blocks as it likes.
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { Network } from './lib/network.mjs';
import { Node } from './lib/node.mjs';
import { eve, executed, ferdie, sign, signAndFinish, UNIT, watch } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';
import { unfairRuntime } from './lib/wasm.mjs';

it("a modified author's block is refused, and the chain goes on", async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start();
  const [honest, , , cheat] = network.validators;
  const overrides = join(network.directory, 'overrides');
  mkdirSync(overrides);
  writeFileSync(join(overrides, 'unfair.wasm'), unfairRuntime());
  await cheat.stop('SIGTERM');
  cheat.flags.push('--wasm-runtime-overrides', overrides);
  await cheat.start();
  await cheat.untilFinalized(await honest.best());

  // Just before its own slot, so that no other block comes first.
  const jumper = sign(cheat.api, cheat.api.tx.system.remark('no stamps'), ferdie, 0, { tip: UNIT });
  await Node.slotOf(2.5, 4);
  const { statuses } = await watch(cheat.api, jumper);
  await until('its block', () => statuses.includes('InBlock'));
  const unfair = await cheat.rpc('chain_getBlockHash');

  const refusing = () => network.validators.slice(0, 3).some((node) => node.log().includes('does not follow the fair order'));
  await until('the refusal', refusing);
  assert.equal((await signAndFinish(honest.api.tx.system.remark('fair'), eve)).statuses.at(-1), 'Finalized');
  for (const node of network.validators.slice(0, 3)) assert.equal(await node.rpc('chain_getHeader', unfair), null);
  assert.ok((await executed(honest)).filter((hash) => hash === jumper.hash.toHex()).length <= 1);
});
