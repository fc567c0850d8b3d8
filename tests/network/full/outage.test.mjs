// Validators that are away for long, and one that is there but does not read.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { untilStall } from '../lib/health.mjs';
import { Network } from '../lib/network.mjs';
import { bob, charlie, dave, executed, sign, untilNonces } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

const MIB = 1 << 20;
const HORIZON = 16;
const NO_QUORUM = /No quorum: this node reaches 2 of 4 .* no link to lane 2 \(\w+\), lane 3 /;

describe('long faults', () => {
  const network = new Network();
  let validators, api;
  const remark = (bytes, signer, nonce) => sign(api, api.tx.system.remark(`0x${'5a'.repeat(bytes)}`), signer, nonce).toHex();

  before(async () => {
    const genesis = { slotLength: { millis: 500 }, fairOrdering: { horizon: HORIZON } };
    ({ validators } = await network.start({ genesis, flags: ['--pool-limit', '342'] }));
    ({ api } = validators[0]);
  });
  after(() => network.stop());

  it('executes all that was accepted while two of four were down past the horizon', async (t) => {
    const [up, down] = [validators.slice(0, 2), validators.slice(2)];
    await Promise.all(down.map((node) => node.stop()));
    const start = await up[0].best();
    const memory = up.map((node) => node.memory());

    // One account gets seven eighths of the limit. Not Alice: a full pool keeps room for the sudo key.
    const accepted = await Promise.all([dave, bob].map(async (sender, index) => {
      const hashes = [];
      for (let nonce = 0; nonce < 300; nonce++) hashes.push(await up[index].rpc('author_submitExtrinsic', remark(1000, sender, nonce)));
      // Far more than the allowance below, if the node kept it.
      const large = remark(MIB, sender, 300);
      for (let i = 0; i < 300; i++) await assert.rejects(up[index].rpc('author_submitExtrinsic', large), { code: 1016 });
      return hashes;
    }));
    await until('two horizons', async () => (await up[0].best()) > start + 2 * HORIZON);
    const growth = up.map((node, index) => (node.memory() - memory[index]) / MIB);
    t.diagnostic(`memory grew by ${growth.map(Math.round)} MiB`);
    assert.ok(growth.every((mib) => mib < 100));

    for (const node of up) assert.match(await untilStall(node), NO_QUORUM);
    await Promise.all(down.map((node) => node.start()));
    await untilNonces(up[0], [[dave, 300], [bob, 300]]);
    const order = await executed(up[0]);
    for (const hashes of accepted) assert.deepEqual(order.filter((hash) => hashes.includes(hash)), hashes);
  });

  it('goes on past a peer that stops reading, and prunes the journal', async () => {
    const [entry, , , deaf] = validators;
    deaf.process.kill('SIGSTOP');
    // Its chunks alone are more than its queue and the kernel's buffers hold.
    const count = 80;
    for (let nonce = 0; nonce < count; nonce++) {
      const hex = remark(MIB, charlie, nonce);
      await until('room', () => entry.rpc('author_submitExtrinsic', hex).catch(({ code }) => assert.equal(code, 1016)));
    }
    await untilNonces(entry, [[charlie, count]]);
    deaf.process.kill('SIGCONT');
    await deaf.untilFinalized(await entry.finalized());
    await until('a short journal', () => validators.every((node) => statSync(node.journal).size < 8 * MIB));
    // The outage and the peer that stops answering are reported, and nothing else is.
    assert.match(entry.log(), /A close race may go to the later transaction: .*lane 3 does not answer/);
    assert.deepEqual(network.warnings().filter((line) => !line.includes('A close race may go') && !NO_QUORUM.test(line)), []);
  });
});
