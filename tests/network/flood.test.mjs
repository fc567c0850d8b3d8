// Three validators of four run. The fourth's lane key floods the first.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Bench } from '../bench/measure.mjs';
import { peak, runnerOf } from '../bench/steps.mjs';
import { underFlood } from './lib/flooder.mjs';
import { Network } from './lib/network.mjs';
import { Traffic } from './lib/traffic.mjs';
import { alice, bob } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

const MIB = 1 << 20;
/** A minute each. The flood that is never banned comes first, since it is the one that gets read. */
const LONG_FLOOD = ['paced', 'paced', 'large', 'small', 'forwards'];
const timed = { skip: !process.env.FAIRLANE_FULL && 'it needs a machine to itself: use --full' };

/** For how many seconds `node` has banned Dave, each time. */
const bansOf = (node) => [...node.log().matchAll(/Banned \w+, the validator of lane 3, from the lane protocol for (\d+) s/g)].map(([, seconds]) => Number(seconds));

function assertNoneBanned(network) {
  const banned = network.warnings().filter((line) => line.includes('Banned'));
  assert.deepEqual(banned.filter((line) => network.nodes.some(({ peerId }) => line.includes(peerId))), []);
}

/** Returns a function that gives the most memory that `node` has had since the last call, in MiB. */
function watchMemory(t, node) {
  let most = 0;
  const timer = setInterval(() => node.api && node.running && (most = Math.max(most, node.memory())), 50);
  t.after(() => clearInterval(timer));
  return () => {
    const found = Math.max(most, node.memory());
    most = 0;
    return Math.round(found / MIB);
  };
}

for (const backend of ['litep2p', 'libp2p']) {
  describe(`a peer that floods a node on ${backend}`, () => {
    const flags = ['--network-backend', backend];

    it('is banned, and for longer when it comes back, while memory stays bounded and clients are served', async (t) => {
      const network = new Network();
      t.after(() => network.stop());
      const { validators } = await network.start({ count: 3, flags });
      const [target] = validators;
      const traffic = await new Traffic([target], [alice, bob]).start();
      await until('some traffic', () => traffic.accepted.length >= 20);
      const mostMemory = watchMemory(t, target);
      const before = mostMemory();
      const forTenSeconds = (flood, what, probe) => underFlood(target, flood, () => Promise.all([sleep(10_000), until(what, probe)]));

      await forTenSeconds({ kind: 'forwards', key: '//Ferdie' }, "a stranger's ban", () => /Banned \w+ from the lane protocol/.test(target.log()));
      await forTenSeconds({ kind: 'large' }, 'a ban', () => bansOf(target).length >= 1);
      await forTenSeconds({ kind: 'malformed' }, 'a second ban', () => bansOf(target).length >= 2);
      await traffic.finish();

      const most = mostMemory();
      t.diagnostic(`Memory: ${before} MiB before, and ${most} MiB at most`);
      assert.deepEqual(bansOf(target).slice(0, 2), [10, 20]);
      assert.ok(most < before + 256, `memory grew from ${before} to ${most} MiB`);
      assert.equal(traffic.refused, 0);
      assertNoneBanned(network);
    });

    it(`leaves its memory level for ${LONG_FLOOD.length} minutes, and the chain at 80% of its speed`, timed, async (t) => {
      const bench = new Bench();
      t.after(() => bench.stop());
      await bench.start({ chain: 'local', count: 3, flags });
      const rate = Math.round((await peak(runnerOf(bench), 1000)).perSecond);
      const mostMemory = watchMemory(t, bench.first);
      const minute = async (flood) => ({ ...(await bench.run({ rate, seconds: 60, warmup: 5 })), memory: mostMemory(), sent: flood?.sent ?? 0 });

      const calm = [await minute()];
      const flooded = [];
      for (const kind of LONG_FLOOD) flooded.push(await underFlood(bench.first, { kind }, minute));
      calm.push(await minute());

      const show = (runs) => runs.map(({ perSecond, memory, sent }) => `${Math.round(perSecond)}/s in ${memory} MiB, flood ${Math.round(sent / MIB)} MiB`).join('; ');
      t.diagnostic(`Offered ${rate}/s. Before and after: ${show(calm)}. Between: ${show(flooded)}`);
      const speed = (runs) => runs.reduce((sum, { perSecond }) => sum + perSecond, 0) / runs.length;
      const memory = (runs) => Math.max(...runs.map((run) => run.memory));
      assert.ok(flooded[0].sent > 100 * MIB && bansOf(bench.first).length >= 3, 'the flood did not last');
      assert.ok(speed(flooded) >= 0.8 * speed(calm), 'the chain is too slow');
      assert.ok(memory(flooded.slice(-2)) < 1.15 * memory(flooded.slice(0, -2)), 'memory is still growing');
      assert.deepEqual(flooded.map(({ lost }) => lost), flooded.map(() => 0));
      assertNoneBanned(bench.network);
    });
  });
}
