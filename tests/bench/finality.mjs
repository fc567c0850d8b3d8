// The time from sending to finality at light load, on loopback.
import { spread, table } from './report.mjs';
import { withChain } from './steps.mjs';

const CHAINS = [
  ['1,000', 'All four', { slot: 1000 }],
  ['1,000', 'Three', { slot: 1000, count: 3 }],
  ['500', 'All four', { slot: 500 }],
  ['200', 'All four', { slot: 200 }],
];

const rows = [];
for (const [slot, running, options] of CHAINS) {
  const run = await withChain({ chain: 'local', ...options }, (load) => load({ rate: 23, seconds: 20, warmup: 2 }));
  rows.push([slot, running, spread(run.toBlockMillis), spread(run.toFinalityMillis), `${run.forks} / ${run.blocks}`]);
}
console.log(table(['Slot, ms', 'Validators up', 'To a block, ms (p50 / p90 / p99)', 'To finality, ms (p50 / p90 / p99)', 'Forks / blocks'], rows));
process.exit(0);
