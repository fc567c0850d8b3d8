// Runs `local` and `local-stock` one after the other, and compares them with the targets.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus, availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { BIN } from '../network/lib/node.mjs';
import { report } from './report.mjs';
import { peak, progress, STEP, withChain } from './steps.mjs';

const [output] = process.argv.slice(2);
const VALIDATORS = 4;
// 23 transfers a second do not divide into a slot's bursts, so they meet every phase of it.
const LIGHT = { rate: 23, seconds: 15 };
const SLOTS = [500, 200, 100];
/** The baseline runs with each, and counts with the better. */
const STOCK_SETTINGS = [
  ['--pool-type', 'single-state'],
  ['--pool-type', 'fork-aware'],
];

progress('Timing the runtime alone');
const probes = join(dirname(BIN), 'wbuild/fairlane-runtime/probes.compact.wasm');
const runtime = JSON.parse(execFileSync(join(dirname(BIN), 'fairlane-bench'), [probes]));
const floor = availableParallelism() / VALIDATORS / (runtime.bareMicros / 1e6);
const results = { machine: `${availableParallelism()} cores of ${cpus()[0].model}`, runtime, floor, stock: [], slots: [] };
progress(`  ${JSON.stringify(runtime)}`);

results.fair = await withChain({ chain: 'local' }, async (run) => {
  const light = await run(LIGHT);
  const best = await peak(run, floor / 3.6, 1.1);
  const rate = Math.round(10 * best.perSecond);
  return { light, peak: best, overload: await run({ rate, seconds: 35, warmup: 15, mostPerSecond: 2 * best.perSecond, perRequest: 30 }) };
});
for (const flags of STOCK_SETTINGS) {
  results.stock.push(await withChain({ chain: 'local-stock', flags }, async (run) => {
    return { flags, light: await run(LIGHT), peak: await peak(run, floor / 11, 1.15) };
  }));
}
// Most of a node's memory grows with its throughput, so the two are also compared at one load.
const [baseline] = results.stock.toSorted((a, b) => b.peak.perSecond - a.peak.perSecond);
results.fair.sameLoad = await withChain({ chain: 'local' }, async (run) => {
  await run(LIGHT);
  for (const rate of baseline.peak.stepsBefore) await run({ rate, ...STEP });
  return run({ rate: baseline.peak.rate, ...STEP });
});
for (const slot of SLOTS) {
  results.slots.push({ slot, ...(await withChain({ chain: 'local', slot }, (run) => run({ rate: 100, seconds: 15 }))) });
}

if (output) writeFileSync(output, `${JSON.stringify(results, null, 2)}\n`);
console.log(report(results));
process.exit(0);
