// Nodes and whole networks that go back, with the commands of docs/restoring.md.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { BIN, fairlane } from './lib/node.mjs';
import { payee, run, setsOf, snapshot, startAll, stopAll, transfer } from './lib/restores.mjs';
import { crossChangeTwice, followGuide, goBack } from './lib/set-change.mjs';
import { Traffic } from './lib/traffic.mjs';
import { balanceOf, bob, eve, nonceOf, send } from './lib/transactions.mjs';
import { eventually, sleep, until } from './lib/wait.mjs';

/** More than the 32 blocks within which a node that has gone back sends its clients' transactions again. */
const TRAFFIC_BLOCKS = process.env.FAIRLANE_FULL ? 100 : 40;

/** The time of the first line of a node's log that matches. */
const loggedAt = (node, pattern) => Date.parse(node.log().split('\n').find((line) => pattern.test(line))?.slice(0, 23));

describe('a restore', () => {
  const network = new Network();
  let validators, first, last, early, set, putBack;
  before(async () => {
    ({ validators } = await network.start());
    [first, , , last] = validators;
    set = await network.untilSigning();
    await transfer(last);
    early = await first.finalized();
  });
  after(() => network.stop());

  it('by `purge-chain` on one node needs no new set', async () => {
    await stopAll([last]);
    await run(last, 'purge-chain', '-y');
    await startAll([last]);
    assert.equal(await network.untilSigning(), set);
    await transfer(last);
    assert.match(last.log(), /opens when the chain has reached this node's journal/);
  });

  it('by `revert` on all nodes brings no old vote back', async () => {
    await stopAll(validators.slice(2));
    await until('blocks that are not final', async () => (await first.best()) > (await first.finalized()) + 2);
    const best = await first.best();
    await stopAll(validators);
    putBack = validators.map(snapshot);
    await Promise.all(validators.slice(0, 3).map((node) => run(node, 'revert')));
    assert.ok(JSON.parse(await run(first, 'chain-info')).best_number < best);
    await run(last, 'purge-chain', '-y');
    await startAll(validators);
    set = await network.untilSigning(validators, set + 1);
    await transfer(last);
    // The third had no block to lose, and has not brought the others' old votes back.
    validators.forEach((node) => assert.doesNotMatch(node.log(), /Detected \w+ equivocation/));
  });

  it("of one node's snapshot signs only in a new set, however recent the snapshot", async () => {
    // The network has started several times, and that may have used up one validator's renewals.
    const { microblocks } = first.api.query;
    const [keys, renewals] = await Promise.all([microblocks.keys(), microblocks.renewedAt()]);
    const cooldown = (lane) => Number(renewals.find(([key]) => key.eq(keys[lane]))?.[1] ?? 0);
    const node = validators[cooldown(2) > cooldown(1) ? 1 : 2];
    await stopAll([node]);
    const journal = readFileSync(node.journal);
    await startAll([node]);
    assert.equal(await network.untilSigning(), set);
    await transfer(node);

    // Into the file that it came from, so that nothing but its content shows that it is old.
    await stopAll([node]);
    writeFileSync(node.journal, journal);
    await startAll([node]);
    // It has a client before it knows.
    await send(node.api.tx.system.remark('at once'), bob);
    const renewed = await network.untilSigning(validators, set + 1);
    assert.match(node.log(), /the chain or a peer has more of lane \d/);
    assert.deepEqual(setsOf(node), [renewed]);
    await transfer(node);
  });

  /** Stops all, runs `restore`, and checks that none signs in a set that any has signed in. */
  async function restoreAll(restore, meanwhile) {
    const used = Math.max(...validators.flatMap(setsOf));
    await stopAll(validators);
    await restore();
    await startAll([first]);
    await meanwhile?.();
    await startAll(validators.slice(1));
    await network.untilSigning(validators, used + 1);
    assert.ok(Math.min(...validators.flatMap(setsOf)) > used);
    await transfer(last);
  }

  it("of all nodes' snapshots signs in no set of the abandoned history", () => restoreAll(() => putBack.forEach((put) => put())));

  it('of an early export on all nodes names the journal, and goes on by itself', async () => {
    const traffic = await new Traffic(validators, [eve]).start();
    await first.untilFinalized(traffic.from + TRAFFIC_BLOCKS);
    await traffic.finish();
    await restoreAll(() => goBack(network, validators, early), async () => {
      const warning = /WARN .* The journal \S+journal is ahead of the chain.* Keep the file/;
      await until('the warning', () => warning.test(first.log()));
      assert.ok(loggedAt(first, warning) - loggedAt(first, /Lane \d opens/) < 10_000);
      const doctor = () => spawnSync(BIN, ['doctor', '--url', first.url], { encoding: 'utf8' });
      await until('the doctor to name it', () => /journal is ahead of the chain/.test(doctor().stdout.replaceAll(/\s+/g, ' ')));
      assert.equal(doctor().status, 1);
      assert.equal(await first.best(), early);
    });
    assert.match(first.log(), /WARN .* which has gone back\. Keep the file/);
    assert.equal(await nonceOf(first.api, eve), 0);
  });

  it('of a damaged export leaves the database as it was', async () => {
    const [best, FILE] = [await first.best(), join(network.directory, 'damaged.json')];
    await stopAll([first]);
    writeFileSync(FILE, readFileSync(join(network.directory, 'blocks.json')).subarray(0, -20));
    await assert.rejects(followGuide(network, first, 'import-blocks', { FILE }), { stderr: /Error reading block/ });
    assert.ok(JSON.parse(await run(first, 'chain-info')).best_number >= best);
    await first.start();
  });

  it('fails if its import is interrupted', async (t) => {
    const blocks = readFileSync(join(network.directory, 'blocks.json'));
    const chain = first.flags[first.flags.indexOf('--chain') + 1];
    const child = spawn(BIN, ['import-blocks', '--chain', chain, '--base-path', join(network.directory, 'interrupted')]);
    t.after(() => child.kill('SIGKILL'));
    let said = '';
    child.stderr.on('data', (text) => (said += text));
    child.stdin.on('error', () => {}).write(blocks);
    await until('the database', () => said.includes('Initializing Genesis'));
    await sleep(2000);
    child.kill('SIGTERM');
    await sleep(500);
    child.stdin.end(blocks);
    assert.deepEqual(await once(child, 'close'), [1, null]);
    assert.match(said, /was interrupted/);
  });

  it('of exported state is refused, and runs as a test network after the command that the refusal names', async () => {
    const balance = await balanceOf(first.api, payee);
    await stopAll(validators);
    const [state, fork] = ['state.json', 'fork.json'].map((name) => join(network.directory, name));
    writeFileSync(state, await run(first, 'export-state'));
    const test = new Network();
    try {
      test.chain = state;
      const node = await test.create('alice', ['--alice', '--force-authoring']);
      node.spawn();
      assert.deepEqual(await eventually('the node to stop', node.exited), [1, null]);
      assert.match(node.log(), /is the exported state of block \d+.* Run `fairlane fork /);
      assert.throws(() => fairlane('fork', state, '--onto', state), /--onto takes a genesis/);

      writeFileSync(fork, fairlane('fork', state, '--onto', 'dev'));
      node.flags[node.flags.indexOf(state)] = fork;
      await node.start();
      assert.equal(await balanceOf(node.api, payee), balance);
      await transfer(node);
    } finally {
      await test.stop();
    }
  });
});

it('a change of validators just after a restore has its justification, and new nodes cross it', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { number, justifications } = await crossChangeTwice(await network.start());
  assert.ok(justifications, `block ${number} has no justification`);
  const [full, warp] = await Promise.all([network.join('full'), network.join('warp', ['--sync', 'warp'])]);
  assert.match(warp.log(), /Warp sync is complete/);
  const later = (await network.validators[0].best()) + 2;
  await Promise.all([full, warp].map((node) => node.untilFinalized(later)));
});
