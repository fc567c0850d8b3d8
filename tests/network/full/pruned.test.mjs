// Nodes that restart so far past finality that they have pruned the finalized block's state.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Network } from '../lib/network.mjs';
import { alice, bob, ferdie } from '../lib/transactions.mjs';
import { isPaid, isPaidForGood, offer, transfer } from '../lib/transfer.mjs';
import { restartWithoutVotes, resumeVoting, stopVoting } from '../lib/voting.mjs';
import { sleep, until } from '../lib/wait.mjs';

// The database keeps the state of 4,096 blocks that are not final, and of as many more as `--state-pruning` says.
const PAST_FINALITY = 4400;
const PATIENCE_MS = 1_800_000;

const pending = (node) => node.rpc('author_pendingExtrinsics');

/** Restarts all, without their votes. A lone validator needs nobody to vouch for it. */
function restart(network) {
  const { validators } = network;
  return validators.length > 1 ? stopVoting(network, validators) : restartWithoutVotes(validators[0]);
}

/** A chain that has finalized a transfer, and finalizes nothing more. */
async function stalled(t, { enabled, ...options }) {
  const network = new Network();
  t.after(() => network.stop());
  const genesis = { slotLength: { millis: 100 }, fairOrdering: { enabled } };
  await network.start({ genesis, fair: enabled, flags: ['--state-pruning', '256'], ...options });
  await transfer(network.validators[0]);
  // So that all have finalized it.
  await Promise.all(network.validators.map(async (node) => node.untilFinalized(await network.validators[0].best())));
  await restart(network);
  return network;
}

/** Restarts all once they have pruned the state of the present best block. */
async function restartPruned(network) {
  const [first] = network.validators;
  const target = (await first.best()) + PAST_FINALITY;
  await until(`block ${target}`, async () => (await first.best()) >= target || sleep(1000), PATIENCE_MS);
  await restart(network);
  for (const node of network.validators) {
    await assert.rejects(node.rpc('state_getRuntimeVersion', await node.rpc('chain_getFinalizedHead')), /discarded/);
  }
}

async function finalityResumes(network) {
  const best = await network.validators[0].best();
  await resumeVoting(network.validators);
  await Promise.all(network.validators.map((node) => node.untilFinalized(best)));
  const last = network.validators.at(-1);
  // The pool hears of finality a moment after the RPC.
  const payee = await until('an open pool', () => offer(last, alice).catch(({ code }) => assert.equal(code, 1002)));
  await until('a finalized transfer', () => isPaidForGood(last, payee));
}

describe('over 4,096 blocks past finality', { concurrency: true }, () => {
  it('four restarted validators go on placing transactions, list no body, and execute them once finality resumes', async (t) => {
    const network = await stalled(t, { enabled: true });
    const { validators } = network;
    const earlier = await offer(validators[1], bob);
    const untilQueued = (count) => until(`${count} in the queue`, async () => {
      assert.deepEqual((await Promise.all(validators.map(pending))).flat(), []);
      return (await validators[0].rpc('fairlane_status')).queue.length === count;
    });
    await untilQueued(1);
    await restartPruned(network);
    const payee = await offer(validators[0], ferdie);
    await untilQueued(2);
    assert.deepEqual([await isPaid(validators[1], earlier), await isPaid(validators[0], payee)], [false, false]);
    await finalityResumes(network);
    assert.ok((await isPaidForGood(validators.at(-1), earlier)) && (await isPaidForGood(validators.at(-1), payee)));
    const lines = validators.flatMap((node) => node.log().split('\n'));
    assert.deepEqual(lines.filter((line) => /signed two headers|takes no transactions/.test(line)), []);
  });

  it('a validator whose set is not final refuses transactions, says why, and goes on authoring', async (t) => {
    const network = await stalled(t, { enabled: false, chain: 'dev', count: 1 });
    const [node] = network.validators;
    await node.api.tx.sudo.sudo(node.api.tx.fairOrdering.enable()).signAndSend(alice);
    await until('the switch', async () => (await node.rpc('fairlane_status')).mode === 'fair');
    await restartPruned(network);
    const [best, reason] = [await node.best(), /takes no transactions until finality resumes.* is pruned/];
    await assert.rejects(offer(node, ferdie), { code: 1002, message: reason });
    assert.deepEqual(await pending(node), []);
    assert.ok(network.warnings().some((line) => reason.test(line)));
    await until('more blocks', async () => (await node.best()) > best + 10);
    await finalityResumes(network);
  });

  it('a chain with fair ordering off goes on with the stock pool', async (t) => {
    const network = await stalled(t, { enabled: false, chain: 'dev', count: 1 });
    const [node] = network.validators;
    await restartPruned(network);
    const payee = await offer(node, ferdie);
    await until('its execution', () => isPaid(node, payee));
    await until('a listed transaction', async () => (await offer(node, bob)) && (await pending(node)).length);
    await finalityResumes(network);
  });
});
