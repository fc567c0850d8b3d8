// Validators that die, freeze or lose their place, as real processes.
import assert from 'node:assert/strict';
import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { Node } from './lib/node.mjs';
import {
  alice, bob, charlie, dave, eve, executed, ferdie, nonceOf, sign, signAndFinish, untilNonces, watch,
} from './lib/transactions.mjs';
import { eventually, sleep, until } from './lib/wait.mjs';

/** It leaves time to stamp a transaction and freeze validators between two blocks. */
const SLOT_MS = 1000;

describe('crashes', () => {
  const network = new Network();
  let validators;
  /** True warnings: the quorum was gone, and GRANDPA then waits 20 s for the block of a vote on another fork. */
  const earned = new Set();
  const warnings = () => network.warnings().filter((line) => !earned.has(line));

  before(async () => ({ validators } = await network.start({ genesis: { slotLength: { millis: SLOT_MS } } })));
  after(() => network.stop());

  it('kill -9 loses nothing that was accepted, and causes no second signature', async () => {
    const senders = [alice, bob, charlie, dave];
    const accepted = senders.map(() => []);
    const { api } = validators[0];
    const rounds = process.env.FAIRLANE_FULL ? [[0], [1], [2], [3], [0, 1], [2, 3], [1], [0, 1, 2, 3]] : [[1], [0, 1, 2, 3]];

    for (const [round, victims] of rounds.entries()) {
      // Each validator has one client, who sends until it dies or the round is over.
      let over = false;
      const clients = validators.map(async (node, index) => {
        const nonce = () => accepted[index].length;
        while (!over) {
          const hex = sign(api, api.tx.system.remark(`${round}`), senders[index], nonce()).toHex();
          try {
            accepted[index].push(await node.rpc('author_submitExtrinsic', hex));
          } catch (error) {
            if (!error.code || typeof error.code !== 'number') return;
            // The last round's final transaction was on disk, though its answer was lost.
            assert.ok([1010, 1014].includes(error.code), error.message);
            accepted[index].push(null);
          }
        }
      });
      await until('some transactions', () => accepted.every(({ length }) => length > 10 * (round + 1)));
      await sleep(300 + 137 * round);
      victims.forEach((index) => validators[index].process.kill('SIGKILL'));
      over = true;
      await Promise.all([...clients, ...victims.map((index) => validators[index].stop())]);
      await Promise.all(victims.map((index) => validators[index].start()));
      await Promise.all(validators.map((node) => untilNonces(node, senders.map((sender, index) => [sender, accepted[index].length]))));
      if (victims.length > 1) network.warnings().filter((line) => /No quorum|Finality has stalled/.test(line)).forEach((line) => earned.add(line));
    }

    const order = await executed(validators[0]);
    for (const hashes of accepted.map((list) => list.filter(Boolean))) {
      assert.ok(hashes.length > 10);
      assert.deepEqual(order.filter((hash) => hashes.includes(hash)), hashes);
    }
    assert.deepEqual(warnings(), []);
  });

  /** Tries to get a transaction into a block that only the first validator has. */
  async function sendIntoOrphan() {
    const [lone, ...rest] = validators;
    // A small block would be sent at once, and wait in the others' sockets.
    const signed = sign(lone.api, lone.api.tx.system.remark('orphan'.repeat(6000)), eve, await nonceOf(lone.api, eve));
    // The last validator's block places it. The others are frozen while the first builds the block that has it.
    await Node.slotOf(2.3, 4, SLOT_MS);
    const { statuses, done } = await watch(lone.api, signed);
    await Node.slotOf(3.9, 4, SLOT_MS);
    rest.forEach((node) => node.process.kill('SIGSTOP'));
    // No block comes if the place was not final by then.
    const giveUpAt = Date.now() + 3 * SLOT_MS;
    await until('the block', () => statuses.includes('InBlock') || Date.now() > giveUpAt);
    const orphan = await lone.best();
    lone.process.kill('SIGSTOP');
    rest.forEach((node) => node.process.kill('SIGCONT'));
    await rest[0].untilFinalized(orphan);
    lone.process.kill('SIGCONT');

    await done();
    return { signed, statuses };
  }

  it("executes an orphaned block's transaction once", async () => {
    const [lone] = validators;
    const from = await lone.finalized();
    // On a busy machine, the others may get the block before they are frozen.
    let signed, statuses;
    for (let tries = 0; tries < 12 && !statuses?.includes('Retracted'); tries++) ({ signed, statuses } = await sendIntoOrphan());
    // polkadot.js leaves out the second InBlock if finality comes while it fetches that block.
    assert.match(`${statuses}`, /^Ready,InBlock,Retracted,(InBlock,)?Finalized$/);
    await lone.untilFinalized((await lone.best()) + 1);
    assert.equal((await executed(lone, from)).filter((hash) => hash === signed.hash.toHex()).length, 1);
  });

  it('recovers a torn journal, and stops on a damaged one', async () => {
    const node = validators[2];
    await node.stop();
    const whole = readFileSync(node.journal);
    // The start of the first frame again: a write that never finished.
    appendFileSync(node.journal, whole.subarray(44, 60));
    await node.start();
    assert.match(node.log(), /Dropping an unfinished write/);
    assert.equal((await signAndFinish(node.api.tx.system.remark('torn'), ferdie)).statuses.at(-1), 'Finalized');

    await node.stop();
    const damaged = readFileSync(node.journal);
    damaged[60] ^= 1;
    writeFileSync(node.journal, damaged);
    node.spawn();
    assert.deepEqual(await eventually('the node to stop', node.exited), [1, null]);
    assert.match(node.log(), /is damaged at byte 44\. Check the disk, then move the file away/);

    renameSync(node.journal, `${node.journal}.damaged`);
    await node.start();
    assert.equal((await signAndFinish(node.api.tx.system.remark('anew'), ferdie)).statuses.at(-1), 'Finalized');
    assert.deepEqual(warnings(), []);
  });
});
