// Twenty minutes of steady transfers: memory and the journal must level off.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { it } from 'node:test';
import { Network } from '../lib/network.mjs';
import { alice, bob, charlie, dave, eve, sign, untilNonces } from '../lib/transactions.mjs';
import { sleep } from '../lib/wait.mjs';

const MINUTES = 20;
const PER_SECOND = 20;
const MIB = 1 << 20;

it('memory and the journal level off', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  // The SDK's state cache would otherwise still be filling its gigabyte at the end.
  const { validators } = await network.start({ flags: ['--trie-cache-size', `${16 * MIB}`] });
  const { api } = validators[0];
  const senders = [alice, bob, charlie, dave];
  const samples = [];
  let nonce = 0;

  for (let second = 0, start = Date.now(); second < MINUTES * 60; second++) {
    for (const end = nonce + PER_SECOND / senders.length; nonce < end; nonce++) {
      await Promise.all(validators.map((node, index) => {
        const transfer = sign(api, api.tx.balances.transferKeepAlive(eve.address, 1), senders[index], nonce);
        return node.rpc('author_submitExtrinsic', transfer.toHex());
      }));
    }
    if (second % 5 === 0) {
      const largest = (measure) => Math.max(...validators.map(measure)) / MIB;
      samples.push({ memory: largest((node) => node.memory()), journal: largest((node) => statSync(node.journal).size) });
    }
    await sleep(Math.max(0, start + 1000 * (second + 1) - Date.now()));
  }
  await untilNonces(validators[0], senders.map((sender) => [sender, nonce]));

  const quarter = samples.length / 4;
  const peaks = (key) => [0, 1, 2, 3].map((q) => Math.max(...samples.slice(q * quarter, (q + 1) * quarter).map((s) => s[key])));
  const [memory, journal] = [peaks('memory'), peaks('journal')];
  t.diagnostic(`${nonce * senders.length} transfers. Peak MiB by quarter: memory ${memory.map(Math.round)}, journal ${journal.map((j) => j.toFixed(1))}`);
  assert.ok(memory[3] < 1.05 * memory[2], 'memory is still growing');
  assert.ok(journal[3] < 1.25 * Math.max(journal[1], journal[2]), 'the journal is still growing');
  assert.deepEqual(network.warnings(), []);
});
