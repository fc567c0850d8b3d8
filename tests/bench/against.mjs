// This checkout's node against another, on loopback and without faults.
import { resolve } from 'node:path';
import { BIN } from '../network/lib/node.mjs';
import { table } from './report.mjs';
import { peak, withChain } from './steps.mjs';

const [other, only] = process.argv.slice(2);
const BINARIES = [resolve(other), BIN];
/** Releases differ in their own slots. */
const CHAIN = { chain: 'local', slot: 500 };
const DEV = { ...CHAIN, chain: 'dev', count: 1 };
/** Neither gains from a machine that drifts. */
const TURNS = [0, 1, 1, 0];
/** 461 transfers in 40 slots, each sent on its own: no two meet the same phase, and the phases are 1 ms apart. */
const LIGHT = { rate: 461 / 20, seconds: 22, warmup: 2, burstsPerSecond: 250 };

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const signed = (value) => `${value < 0 ? '' : '+'}${value.toFixed(1)}`;
const inMillis = (before, after) => `${signed(after - before)} ms`;
const inPercent = (before, after) => `${signed(100 * (after / before - 1))}%`;

/** The results of `use` on fresh chains, by binary. */
async function inTurns(use, chain = CHAIN) {
  const results = BINARIES.map(() => []);
  for (const turn of TURNS) results[turn].push(await withChain({ ...chain, binary: BINARIES[turn] }, use));
  return results;
}

function row(name, results, measure, digits, change, target) {
  const values = results.map((runs) => runs.map(measure));
  const cells = values.map((runs) => `${mean(runs).toFixed(digits)} (${runs.map((value) => value.toFixed(digits)).join(', ')})`);
  return [name, ...cells, change(...values.map(mean)), target];
}

const rows = [];
if (only !== 'peak') {
  const results = await inTurns((run) => run(LIGHT));
  rows.push(row('Median time to a block at light load, ms', results, (run) => run.toBlockMillis.p50, 0, inMillis, 'at most +30 ms, and a slot if the other does not seal'));
  const alone = await inTurns((run) => run(LIGHT), DEV);
  rows.push(row('Median time to finality on `dev`, ms', alone, (run) => run.toFinalityMillis.p50, 0, inMillis, 'at most +30 ms'));
}
if (only !== 'latency') {
  const results = await inTurns((run) => peak(run, 1000));
  rows.push(row('Finalized per second at the peak', results, (run) => run.perSecond, 0, inPercent, 'at least -5%'));
  rows.push(row('CPU of all four per transfer at the peak, ms', results, (run) => run.cpuMillis, 2, inPercent, 'none'));
}
console.log(table(['Mean (each run)', other, 'This checkout', 'Change', 'Target'], rows));
process.exit(0);
