// A network of released nodes takes this checkout's, one validator at a time and under load, and then its runtime.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { it } from 'node:test';
import { doctor } from '../lib/health.mjs';
import { Network } from '../lib/network.mjs';
import { untilProblem, untilProtected } from '../lib/protection.mjs';
import { Traffic } from '../lib/traffic.mjs';
import { bob, charlie, eve, ferdie, nonceOf, send, sudo, untilNonces } from '../lib/transactions.mjs';
import { sleep } from '../lib/wait.mjs';
import { builtRuntime } from '../lib/wasm.mjs';

const RELEASED = process.env.FAIRLANE_RELEASED_BIN;
const skip = !RELEASED && 'FAIRLANE_RELEASED_BIN names no released node';
const SENDERS = [bob, charlie, eve, ferdie];
/** Each sender goes round the validators in turn, so these pass through every one three times. */
const PER_STATE = 12;

/** Waits until the network as it is has finalized more of each sender's transactions. */
async function untilServed(node) {
  await sleep(2000);
  const targets = SENDERS.map(async (sender) => [sender, (await nonceOf(node.api, sender)) + PER_STATE]);
  await untilNonces(node, await Promise.all(targets));
}

for (const backend of ['litep2p', 'libp2p']) {
  it(`released nodes are upgraded one at a time and lose nothing, on ${backend}`, { skip }, async (t) => {
    const network = new Network();
    t.after(() => network.stop());
    const { validators } = await network.start({ binary: resolve(RELEASED), flags: ['--network-backend', backend] });
    const traffic = await new Traffic(validators, SENDERS).start();
    await untilServed(validators[0]);
    const { status, checks, unknown } = await doctor(validators[0].url);
    assert.deepEqual([status, checks.keys.state, checks.finality.state, unknown.includes('disk')], [0, 'ok', 'ok', true]);

    const older = [...validators.keys()];
    for (const node of validators) {
      await node.stop('SIGTERM');
      await node.start();
      await network.untilSigning();
      older.shift();
      await untilServed(node);
      if (!older.length) break;
      for (const upgraded of validators.slice(0, older[0])) {
        const { holds, problems } = await untilProblem(upgraded, 'older', older);
        assert.equal(holds, false);
        assert.deepEqual(problems.filter(({ reason }) => reason === 'older').map(({ lane }) => lane).toSorted(), older);
      }
    }

    await untilProtected(validators);
    await traffic.finish();
    t.diagnostic(`${traffic.accepted.length} transactions were accepted, and each ran once`);

    const [{ api }] = validators;
    const nonce = await nonceOf(api, eve);
    await sudo(api, api.tx.system.setCode(`0x${builtRuntime('fairlane_runtime.compact.compressed.wasm').toString('hex')}`));
    await network.untilVersion(5);
    await send(api.tx.utility.batchAll([api.tx.balances.transferKeepAlive(bob.address, 1)]), eve);
    assert.equal(await nonceOf(api, eve), nonce + 1);

    const lines = validators.flatMap((node) => node.log().split('\n'));
    assert.deepEqual(lines.filter((line) => /does not decode|malformed|signed two headers/i.test(line)), []);
    assert.deepEqual(network.warnings().filter((line) => !line.includes('No reaction does not hold')), []);
  });
}
