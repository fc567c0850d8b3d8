// Nodes and whole networks that go back, with the commands of docs/restoring.md.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { BIN, fairlane } from './lib/node.mjs';
import { payee, run, setsOf, snapshot, startAll, stopAll, transfer } from './lib/restores.mjs';
import { Traffic } from './lib/traffic.mjs';
import { balanceOf, eve, nonceOf, sudo } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';

const TRAFFIC_BLOCKS = process.env.FAIRLANE_FULL ? 100 : 20;

/** The time of the first line of a node's log that matches. */
const loggedAt = (node, pattern) => Date.parse(node.log().split('\n').find((line) => pattern.test(line))?.slice(0, 23));

describe('a restore', () => {
  const network = new Network();
  let validators, first, last, early, putBack;
  before(async () => {
    ({ validators } = await network.start({ genesis: { slotLength: { millis: 500 } } }));
    [first, , , last] = validators;
    await transfer(last);
    early = await first.finalized();
  });
  after(() => network.stop());

  it('by `revert` on all nodes, or `purge-chain` on one, needs no new set', async () => {
    await stopAll(validators);
    const best = (node) => JSON.parse(run(node, 'chain-info')).best_number;
    const before = best(first);
    for (const node of validators.slice(0, 3)) run(node, 'revert');
    assert.ok(best(first) < before);
    run(last, 'purge-chain', '-y');
    await startAll(validators);
    assert.equal(await network.untilSigning(), 0);
    await transfer(last);
    assert.match(last.log(), /opens when the chain has reached this node's journal/);
    assert.deepEqual(validators.map(setsOf), [[0], [0], [0], [0]]);
  });

  it("of one node's snapshot, with its old journal, signs only in a new set", async () => {
    await stopAll(validators);
    putBack = validators.map(snapshot);
    await startAll(validators);
    await network.untilSigning();
    // The snapshot will know neither of this set nor of what is signed in it.
    await sudo(last.api, last.api.tx.fairOrdering.setRule('Median'));
    assert.equal(await network.untilSigning(validators, 1), 1);

    await stopAll([last]);
    putBack[3]();
    await startAll([last]);
    await transfer(last);
    const set = await network.untilSigning(validators, 2);
    assert.match(last.log(), /The journal may lack some of its key's signatures: it is a copy/);
    assert.deepEqual(setsOf(last), [set]);
  });

  /** Stops all, lets `goBack` work on each, and checks that none signs in a set that any has signed in. */
  async function restoreAll(goBack, meanwhile) {
    const used = Math.max(...validators.flatMap(setsOf));
    await stopAll(validators);
    validators.forEach(goBack);
    await startAll(validators.slice(0, 1));
    await meanwhile?.();
    await startAll(validators.slice(1));
    await network.untilSigning(validators, used + 1);
    assert.ok(Math.min(...validators.flatMap(setsOf)) > used);
    await transfer(last);
  }

  it("of all nodes' snapshots signs in no set of the abandoned history", () => restoreAll((_, index) => putBack[index]()));

  it('of an early export on all nodes names the journal, and goes on by itself', async () => {
    const traffic = await new Traffic(validators, [eve]).start();
    await first.untilFinalized(traffic.from + TRAFFIC_BLOCKS);
    await traffic.finish();
    const file = join(network.directory, 'blocks.json');
    const goBack = (node) => {
      if (node === first) run(node, 'export-blocks', '--to', `${early}`, file);
      run(node, 'purge-chain', '-y');
      run(node, 'import-blocks', file);
    };
    await restoreAll(goBack, async () => {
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

  it('of exported state is refused, and runs as a test network after the command that the refusal names', async () => {
    const balance = await balanceOf(first.api, payee);
    await stopAll(validators);
    const [state, fork] = ['state.json', 'fork.json'].map((name) => join(network.directory, name));
    writeFileSync(state, run(first, 'export-state'));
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
