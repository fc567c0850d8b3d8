// A network of released nodes stops under load, starts with this checkout's node, and is sealed once it has its runtime.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { untilProblems } from '../lib/health.mjs';
import { Network } from '../lib/network.mjs';
import { lastDispersal } from '../lib/parcels.mjs';
import { untilProblem, untilProtected } from '../lib/protection.mjs';
import { Traffic } from '../lib/traffic.mjs';
import { alice, bob, charlie, dave, eve, executed, ferdie, nonceOf, send, sign, sudo, untilNonces } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';
import { builtRuntime, SPEC_VERSION } from '../lib/wasm.mjs';

const { FAIRLANE_RELEASES, CARGO_TARGET_DIR } = process.env;
if (!FAIRLANE_RELEASES) throw new Error('FAIRLANE_RELEASES is not set: run these tests with scripts/test long');

const SENDERS = [bob, charlie, eve, ferdie];
/** Each sender begins at another validator, and with these moves on to the next. */
const PER_SENDER = 12;

/** Waits until the network as it is has finalized more of each sender's transactions. */
async function untilServed(node) {
  const targets = SENDERS.map(async (sender) => [sender, (await nonceOf(node.api, sender)) + PER_SENDER]);
  await untilNonces(node, await Promise.all(targets));
}

/** Gives a transaction to a validator that has no quorum, so that only journals keep it. Returns its hash. */
async function leavePending(node, signer) {
  const signed = sign(node.api, node.api.tx.system.remark(`pending at ${node.name}`), signer, 0);
  const hash = await node.rpc('author_submitExtrinsic', signed.toHex());
  assert.ok(readFileSync(node.journal).includes(Buffer.from(signed.method.toU8a())));
  return hash;
}

for (const commit of FAIRLANE_RELEASES.split(' ')) {
  const binary = join(CARGO_TARGET_DIR, 'released', commit, 'fairlane');
  const skip = !existsSync(binary) && `there is no released node at ${binary}`;

  for (const backend of ['litep2p', 'libp2p']) {
    it(`a network of ${commit} stops, is upgraded and loses nothing, on ${backend}`, { skip }, async (t) => {
      const network = new Network();
      t.after(() => network.stop());
      const { validators } = await network.start({ binary, flags: ['--network-backend', backend] });
      const [first, second, ...rest] = validators;
      const before = await new Traffic(validators, SENDERS).start();
      await untilServed(first);

      // Half of them stop first. The others go on accepting, and nothing that they accept can execute.
      await Promise.all(rest.map((node) => node.stop('SIGTERM')));
      const stranded = before.accepted.length + PER_SENDER * SENDERS.length;
      const pending = [await leavePending(first, alice), await leavePending(second, dave)];
      await until('more transactions', () => before.accepted.length >= stranded || before.errors.length);
      await before.stop();
      assert.deepEqual([await nonceOf(first.api, alice), await nonceOf(second.api, dave)], [0, 0]);
      const height = await first.finalized();
      const finalized = await first.rpc('chain_getBlockHash', height);
      await Promise.all([first, second].map((node) => node.stop('SIGTERM')));
      const earlier = new Set(network.warnings());

      // Nothing is sent again.
      await Promise.all(validators.map((node) => node.start()));
      await network.untilSigning();
      await untilNonces(first, [[alice, 1], [dave, 1]]);
      await before.finish(first);
      assert.deepEqual((await executed(first, height + 1)).filter((hash) => pending.includes(hash)).toSorted(), pending.toSorted());
      for (const node of validators) assert.equal(await node.rpc('chain_getBlockHash', height), finalized);
      t.diagnostic(`${before.accepted.length + pending.length} transactions were accepted before the stop, and each ran once`);

      const after = await new Traffic(validators, SENDERS).start();
      await untilServed(first);
      await after.finish();
      for (const node of validators) {
        assert.equal((await untilProblem(node, 'unsealed')).holds, false);
        assert.equal((await node.rpc('fairlane_status')).sealed, false);
      }

      const { api } = first;
      const nonce = await nonceOf(api, eve);
      await sudo(api, api.tx.system.setCode(`0x${builtRuntime('fairlane_runtime.compact.compressed.wasm').toString('hex')}`));
      await network.untilVersion(SPEC_VERSION);
      await untilProtected(validators);
      const batch = api.tx.utility.batchAll([api.tx.balances.transferKeepAlive(bob.address, 1)]);
      await send(batch, eve);
      assert.equal(await nonceOf(api, eve), nonce + 1);
      const { sealed, set } = await first.rpc('fairlane_status');
      const { release, turn } = await first.rpc('fairlane_receipt', batch.hash.toHex());
      assert.deepEqual([sealed, lastDispersal(second, set, 0).count, release.block < turn.block], [true, 1, true]);
      for (const node of validators) await untilProblems(node, []);

      const lines = validators.flatMap((node) => node.log().split('\n'));
      assert.deepEqual(lines.filter((line) => /does not decode|malformed|signed two headers/i.test(line)), []);
      // The first to start again is alone for a while, and the old runtime seals nothing.
      assert.deepEqual(network.warnings().filter((line) => !earlier.has(line) && !/No quorum|A close race may go|Transactions are not sealed/.test(line)), []);
    });
  }
}
