// What a stock node takes at once waits its turn here, and a bystander does not wait for it.
import { blake2AsHex } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { makeAccounts, presign } from '../bench/load.mjs';
import { Network, trusting } from './lib/network.mjs';
import { account, alice, eve, executed, follow, sign, UNIT, untilNonces } from './lib/transactions.mjs';
import { sleep } from './lib/wait.mjs';

/** Times count only on a machine that does nothing else. */
const IS_TIMED = Boolean(process.env.FAIRLANE_FULL);
const MOST_DELAY_MS = 2000;
const HOG_MS = 8000;
const NONCE_PAUSE_MS = 20;

/** Lets a loop ask whether `promise` has ended. Its failure shows when `done` is awaited. */
function running(promise) {
  const task = { isOver: false, done: promise.finally(() => (task.isOver = true)) };
  task.done.catch(() => {});
  return task;
}

for (const count of [4, 1]) {
  describe(`with ${count} of the validators`, () => {
    const network = new Network();
    const users = Array.from({ length: 40 }, (_, i) => account(`burst/${i}`));
    const exchanges = makeAccounts(4);
    const bystander = users.pop();
    let first, api, idleMillis;
    let bystanderNonce = 0;

    const transfer = () => api.tx.balances.transferKeepAlive(eve.address, UNIT);
    const remark = (bytes, fill = '00') => api.tx.system.remark(`0x${fill.repeat(bytes)}`);

    /** The milliseconds until a transfer through `node` is final. It must not have waited there. */
    async function standBy(node = first) {
      const signed = sign(api, transfer(), bystander, bystanderNonce++);
      const sent = Date.now();
      // Statuses only: for its events, polkadot.js would first decode a block of megabytes.
      const watched = await follow((callback) => node.api.rpc.author.submitAndWatchExtrinsic(signed.toHex(), (status) => callback({ status })));
      const { statuses } = await watched.done();
      assert.deepEqual([statuses[0], statuses.at(-1)], ['Ready', 'Finalized']);
      return Date.now() - sent;
    }

    /** Sends one transfer after another until `work` is done, and checks the slowest. */
    async function meanwhile(t, work, node = first) {
      let longest = 0;
      const [started, task] = [Date.now(), running(work())];
      await sleep(300);
      while (!task.isOver) longest = Math.max(longest, await standBy(node));
      await task.done;
      t.diagnostic(`took ${Date.now() - started} ms; a bystander took ${longest} ms at most, and ${idleMillis} ms when idle`);
      assert.ok(!IS_TIMED || longest <= idleMillis + MOST_DELAY_MS);
    }

    /** Sends `signed` without waiting for an answer in between, and checks that all execute in that order. */
    async function burst(t, signed, nonces, node = first) {
      const from = await first.best();
      await meanwhile(t, async () => {
        await Promise.all(signed.map((hex) => node.submit(hex)));
        // The next nonce must also be right while a block takes transactions out of the pool.
        const execution = running(untilNonces(first, nonces));
        do {
          for (const [{ address }, nonce] of nonces) assert.equal(await node.rpc('system_accountNextIndex', address), nonce);
          await sleep(NONCE_PAUSE_MS);
        } while (!execution.isOver);
        await execution.done;
      }, node);
      const hashes = signed.map((hex) => blake2AsHex(hex));
      const wanted = new Set(hashes);
      assert.deepEqual((await executed(first, from + 1)).filter((hash) => wanted.has(hash)), hashes);
    }

    function transfers(total) {
      const pair = exchanges.splice(0, 2);
      presign(api, pair, total);
      return [pair[0].signed, [[pair[0], total]]];
    }

    before(async () => {
      const endowed = [...users, ...exchanges, bystander].map(({ address }) => address);
      [first] = (await network.start({ chain: count === 1 ? 'dev' : 'local', count, endowed })).validators;
      ({ api } = first);
      idleMillis = Math.max(await standBy(), await standBy(), await standBy());
    });
    after(() => network.stop());

    it('an exchange sends 5,000 transfers at once', (t) => burst(t, ...transfers(5000)));

    it('a payout is ten batches of 1,500 transfers', (t) => {
      const [payer, batch] = [users.pop(), api.tx.utility.batchAll(Array(1500).fill(api.tx.balances.transferKeepAlive(eve.address, 1)))];
      return burst(t, Array.from({ length: 10 }, (_, nonce) => sign(api, batch, payer, nonce).toHex()), [[payer, 10]]);
    });

    it('twelve accounts each send a remark of 900 kB', async (t) => {
      const [senders, from] = [users.splice(0, 12), await first.best()];
      const signed = senders.map((sender) => sign(api, remark(900_000), sender, 0));
      const hexes = signed.map((transaction) => transaction.toHex());
      await meanwhile(t, async () => {
        // The RPC server gives no order to requests that overlap.
        for (const hex of hexes) await first.submit(hex);
        await untilNonces(first, senders.map((sender) => [sender, 1]));
      });
      const hashes = signed.map(({ hash }) => hash.toHex());
      assert.deepEqual((await executed(first, from + 1)).filter((hash) => hashes.includes(hash)), hashes);
    });

    if (count === 1) return;

    it('the burst also goes through a node that does not validate', async (t) => {
      const node = await network.join('gateway', trusting(alice));
      await network.untilLinked(node, count);
      await burst(t, ...transfers(5000), node);
      await node.stop();
    });

    const weighing = (refTime, proofSize, fill) => api.tx.sudo.sudoUncheckedWeight(remark(1, fill), { refTime, proofSize });
    const hogs = {
      time: [(fill) => weighing(6e11, 0, fill), 8],
      'proof size': [(fill) => weighing(0, 40e6, fill), 8],
      bytes: [(fill) => remark(2_000_000, fill), 3],
      count: [(fill) => remark(1, fill), 1500],
    };
    for (const [name, [call, total]] of Object.entries(hogs)) {
      it(`one account gives each validator its own run of the same nonces: ${name}`, (t) => {
        const hog = users.pop();
        const runs = network.validators.map((_, index) => {
          const own = call(`0${index}`);
          return Array.from({ length: total }, (_, nonce) => sign(api, own, hog, nonce).toHex());
        });
        return meanwhile(t, async () => {
          await Promise.allSettled(runs.flatMap((run, index) => run.map((hex) => network.validators[index].submit(hex))));
          // Its rivals are skipped, so validators may hold the rest of its run back for minutes.
          await Promise.all([untilNonces(first, [[hog, 1]]), sleep(HOG_MS)]);
        });
      });
    }
  });
}
