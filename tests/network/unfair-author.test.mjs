// A validator whose runtime is modified, so that it fills blocks as it likes.
import { u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { Network } from './lib/network.mjs';
import { dave, eve, ferdie, sign, signAndFinish, UNIT, untilNonces, watch } from './lib/transactions.mjs';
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

  // The others stand still, so that the unfair blocks make the longest chain.
  const others = network.validators.slice(0, 3);
  others.forEach((node) => node.process.kill('SIGSTOP'));
  await cheat.stop('SIGTERM');
  cheat.flags = cheat.flags.filter((flag) => flag !== '--dave');
  cheat.flags.push('--validator', '--force-authoring', '--wasm-runtime-overrides', overrides);
  await cheat.start();
  const jumper = sign(cheat.api, cheat.api.tx.system.remark('no stamps'), ferdie, 0, { tip: UNIT });
  const { statuses } = await watch(cheat.api, jumper);
  const height = (await cheat.best()) + 1;
  await cheat.rpc('author_insertKey', 'aura', '//Dave', u8aToHex(dave.publicKey));
  await until('its blocks', async () => statuses.includes('InBlock') && (await cheat.best()) > height + 1);
  const unfair = await cheat.rpc('chain_getBlockHash', height);
  assert.ok((await cheat.rpc('chain_getBlock', unfair)).block.extrinsics.includes(jumper.toHex()));
  others.forEach((node) => node.process.kill('SIGCONT'));

  const refusing = () => others.some((node) => node.log().includes('does not follow the fair order'));
  await until('the refusal', refusing);
  assert.equal((await signAndFinish(honest.api.tx.system.remark('fair'), eve)).statuses.at(-1), 'Finalized');
  for (const node of others) assert.equal(await node.rpc('chain_getHeader', unfair), null);

  // The transaction is valid, so it runs once it has waited for its stamps. Gossip may have brought it already.
  await honest.submit(jumper.toHex()).catch((error) => assert.match(error.message, /^(1010: .*outdated|1013: )/));
  await untilNonces(honest, [[ferdie, 1]]);
  const { state, stamps, release, turn } = await until('its receipt', async () => {
    const receipt = await honest.rpc('fairlane_receipt', jumper.hash.toHex());
    return receipt.finalized && receipt.turn && receipt;
  });
  // The fourth validator has no lane, so the release needs each of the others.
  const counted = stamps.filter(({ block }) => block <= release.block).map(({ lane }) => lane);
  assert.deepEqual([state, counted.toSorted()], ['executed', [0, 1, 2]]);
  assert.notEqual(turn.hash, unfair);
  const { status, report } = audit(honest);
  assert.deepEqual([status, report.executed], [0, 2]);
});
