// Finality is back within ten seconds of a quorum, whatever stopped it.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { it } from 'node:test';
import { Network } from './lib/network.mjs';
import { Node } from './lib/node.mjs';
import { run, startAll, stopAll } from './lib/restores.mjs';
import { sleep, until } from './lib/wait.mjs';

const PROMISED_MS = 10_000;

const signal = (nodes, name) => nodes.forEach((node) => node.process.kill(name));

async function start(t, millis) {
  const network = new Network();
  t.after(() => network.stop());
  return network.start({ genesis: { slotLength: { millis } } });
}

/** Waits until `nodes`, a quorum that runs from now on, have finalized a new block. */
async function assertResumes(t, nodes) {
  const began = Date.now();
  const stalledAt = Math.max(...(await Promise.all(nodes.map((node) => node.finalized()))));
  await Promise.all(nodes.map((node) => node.untilFinalized(stalledAt + 2)));
  const took = Date.now() - began;
  t.diagnostic(`finality resumed after ${took} ms`);
  assert.ok(took < PROMISED_MS, `it took ${took} ms`);
}

/** Waits until `node` has a block that it lacked at the call. */
async function untilNewBlock(node) {
  const best = await node.best();
  await until('a new block', async () => (await node.best()) > best);
}

it('when one is down, and another dies again and again while it is asked for its block', async (t) => {
  const [first, second, dying, down] = (await start(t, 500)).validators;
  await down.stop();
  for (let death = 0; death < 3; death++) {
    await Node.slotOf(1.5, 4, 500);
    signal([first, second], 'SIGSTOP');
    await untilNewBlock(dying);
    await sleep(100);
    signal([dying], 'SIGSTOP');
    // They read its announcement, and ask for the block.
    signal([first, second], 'SIGCONT');
    await sleep(200);
    await dying.stop();
    await dying.start();
    await assertResumes(t, [first, second, dying]);
  }
});

it('when the votes are for a fork that its validators have left since', async (t) => {
  const { validators: [first, second, third, down], directory } = await start(t, 500);
  await down.stop();
  await Node.slotOf(1.6, 4, 500);
  await Promise.all([first, second].map((node) => node.stop()));
  // Alone, it votes for a block of its own.
  await third.stop('SIGTERM');
  third.flags.push('--force-authoring');
  await third.start();
  await untilNewBlock(third);
  await sleep(1000);
  const own = await third.best();
  await third.stop('SIGTERM');
  await startAll([first, second]);
  await until('a longer fork', async () => (await first.best()) > own + 3);
  await stopAll([first, second]);
  // It leaves its fork before the others hear of that.
  await run(first, 'export-blocks', join(directory, 'blocks.json'));
  await run(third, 'import-blocks', join(directory, 'blocks.json'));
  third.flags.pop();
  await third.start();
  await sleep(1000);
  // A node that dials another too early tries again only after 5 s.
  for (const node of [first, second]) await startAll([node]);
  await assertResumes(t, [first, second, third]);
});

it('when a validator comes back with a block finalized that is two rounds past its own', async (t) => {
  const [first, second, behind, down] = (await start(t, 1500)).validators;
  await first.untilFinalized((await first.best()) + 1);
  await sleep(300);
  const last = await behind.finalized();
  await behind.stop('SIGTERM');
  await first.untilFinalized(last + 2);
  await sleep(300);
  await down.stop();
  await stopAll([first, second]);
  await startAll([first, second]);

  // Without a voter it takes the block and its proof, and stays in its round.
  behind.flags.push('--no-grandpa');
  await behind.start();
  await until('the finalized block', async () => (await behind.finalized()) >= last + 2, 30_000);
  await behind.stop('SIGTERM');
  behind.flags.pop();
  await behind.start();
  await assertResumes(t, [first, second, behind]);
});

it('after a revert of all, when those with the oldest finalized block have long been alone', async (t) => {
  const network = await start(t, 200);
  const { validators } = network;
  const [early, late] = [validators.slice(0, 2), validators.slice(2)];
  const isAhead = (node) => until('blocks that are not final', async () => (await node.best()) > (await node.finalized()) + 1);
  // Each of the early ones misses some finality.
  await stopAll([early[0]]);
  await late[0].untilFinalized((await late[0].best()) + 3);
  await stopAll([early[1]]);
  await Promise.all(late.map(isAhead));
  await stopAll(late);
  await Promise.all([...late.map((node) => run(node, 'revert')), ...early.map((node) => run(node, 'purge-chain', '-y'))]);

  await startAll(early);
  // It calls itself a validator, and makes no quorum with them.
  await network.join('candidate', ['--validator']);
  await until('a long fork', async () => (await early[0].best()) > 70);
  await startAll(late);
  await assertResumes(t, validators);
});
