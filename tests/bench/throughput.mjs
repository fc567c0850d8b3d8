// The peak of `local` against `local-stock` and the runtime alone, and what overload leaves of it.
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { BIN } from '../network/lib/node.mjs';
import { percent, runsTable, table, whole } from './report.mjs';
import { LIGHT, peak, progress, withChain } from './steps.mjs';

const VALIDATORS = 4;
/** The baseline runs with each, and counts with the better. */
const STOCK_POOLS = ['single-state', 'fork-aware'];
/** Times the peak, and the share of the peak that must stay. Steps of one load differ by 3%. */
const OVERLOADS = [
  ['a sixth more', 7 / 6, 0.97],
  ['three times', 3, 0.9],
  ['ten times', 10, 0.9],
];
/** The stamps, and the slot in which a place becomes final. */
const DELAY_MS = 150 + 500;
/** What docs/admission.md promises for all that a node takes. */
const BACKLOG_MS = 60_000;
const STEP_UP = 1.15;
/** One step may fall behind only because the databases applied their logs in it. */
const MISSES = 2;

function timeRuntime() {
  progress('Timing the runtime alone');
  const probes = join(dirname(BIN), 'wbuild/fairlane-runtime/probes.compact.wasm');
  return JSON.parse(execFileSync(join(dirname(BIN), 'fairlane-bench'), [probes]));
}

const measureFair = (rate) => withChain({ chain: 'local' }, async (run) => {
  const fair = { light: await run(LIGHT), peak: await peak(run, rate, STEP_UP, MISSES), overloads: [] };
  const { perSecond } = fair.peak;
  for (const [, times] of OVERLOADS) {
    const load = { rate: Math.round(times * perSecond), seconds: 30, warmup: 10, mostPerSecond: 2 * perSecond, perRequest: times > 2 ? 3 * times : 1 };
    fair.overloads.push(await run(load));
  }
  return { ...fair, overload: fair.overloads.at(-1) };
});

const measureStock = (flags, rate) => withChain({ chain: 'local-stock', flags }, async (run) => {
  return { flags, light: await run(LIGHT), peak: await peak(run, rate, STEP_UP, MISSES) };
});

function overloadTargets({ peak: best, overloads }) {
  return OVERLOADS.flatMap(([name, times, share], index) => {
    const { perSecond, lost, toFinalityMillis } = overloads[index];
    const kept = [`Peak kept with no loss, offered ${name}`, percent(share), percent(perSecond / best.perSecond), perSecond >= share * best.perSecond && !lost];
    const backlog = [`Time to finality (p99), offered ${name}`, `${whole(BACKLOG_MS)} ms`, `${whole(toFinalityMillis.p99)} ms`, toFinalityMillis.p99 <= BACKLOG_MS];
    return times > 2 ? [kept, backlog] : [kept];
  });
}

export async function throughput() {
  const runtime = timeRuntime();
  const floor = availableParallelism() / VALIDATORS / (runtime.bareMicros / 1e6);
  const [fair, stock] = [await measureFair(floor / 5), []];
  for (const pool of STOCK_POOLS) stock.push(await measureStock(['--pool-type', pool], floor / 13));

  const [base] = stock.toSorted((a, b) => b.peak.perSecond - a.peak.perSecond);
  const times = fair.peak.perSecond / base.peak.perSecond;
  const delay = fair.light.toBlockMillis.p50 - base.light.toBlockMillis.p50;
  const targets = [
    ['Median time to a block, above the baseline', `${DELAY_MS} ms`, `${delay} ms`, delay <= DELAY_MS],
    ['Peak against the baseline', '4 times', `${times.toFixed(1)} times`, times >= 4],
    [`Peak against the floor of ${whole(floor)} a second`, '50%', percent(fair.peak.perSecond / floor), fair.peak.perSecond >= floor / 2],
    ...overloadTargets(fair),
  ];
  const overloads = Object.fromEntries(OVERLOADS.map(([name], index) => [`Fair, ${name}`, fair.overloads[index]]));
  const tables = [
    `The baseline is best with \`${base.flags.join(' ')}\`. Importing a transfer takes ${whole(runtime.bareMicros)} µs without the pallets, ` +
      `${whole(runtime.fairMicros)} with them, and ${whole(runtime.fairMicrosAtTenTimesTheQueue)} at ten times the queue.`,
    runsTable({ 'Stock, light': base.light, 'Fair, light': fair.light, 'Stock, peak': base.peak, 'Fair, peak': fair.peak, ...overloads }),
    table(['Validators', 'Inherent, bytes', 'Its import, ms'], runtime.inherents.map(({ validators, bytes, millis }) => [validators, whole(bytes), millis.toFixed(1)])),
  ];
  return { results: { runtime, floor, fair, stock }, targets, tables };
}
