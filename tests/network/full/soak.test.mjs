// Twenty minutes of steady transfers, with default flags: memory and the journal must level off.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { it } from 'node:test';
import { Bench } from '../../bench/measure.mjs';

const MINUTES = 20;
const MIB = 1 << 20;

for (const rate of [20, 200]) {
  it(`memory and the journal level off at ${rate} transfers a second`, async (t) => {
    const bench = new Bench();
    t.after(() => bench.stop());
    const { nodes, network } = await bench.start({ chain: 'local' });
    let journalMiB = 0;
    const timer = setInterval(() => (journalMiB = Math.max(journalMiB, ...nodes.map((node) => statSync(node.journal).size / MIB))), 1000);
    const quarters = [];
    try {
      for (; quarters.length < 4; journalMiB = 0) quarters.push({ ...(await bench.run({ rate, seconds: (MINUTES * 60) / 4 })), journalMiB });
    } finally {
      clearInterval(timer);
    }

    const [memory, journal] = ['memoryMiB', 'journalMiB'].map((key) => quarters.map((quarter) => quarter[key]));
    t.diagnostic(`Peak MiB by quarter: memory ${memory.map(Math.round)}, journal ${journal.map((mib) => mib.toFixed(1))}`);
    for (const { refused, lost, errors } of quarters) assert.deepEqual({ refused, lost, errors }, { refused: 0, lost: 0, errors: {} });
    assert.ok(memory[3] < 1.05 * memory[2], 'memory is still growing');
    assert.ok(journal[3] < 1.25 * Math.max(journal[1], journal[2]), 'the journal is still growing');
    assert.deepEqual(network.warnings(), []);
  });
}
