// The results as Markdown tables.

export const table = (head, rows) => [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const whole = (value) => Math.round(value).toLocaleString('en-US');
const percent = (share) => `${(100 * share).toFixed(0)}%`;
export const spread = ({ p50, p90, p99 }) => [p50, p90, p99].map(whole).join(' / ');

const MEASURES = [
  ['Offered, per second', (run) => whole(run.offeredPerSecond)],
  ['Finalized, per second', (run) => whole(run.perSecond)],
  ['To a block, ms (p50 / p90 / p99)', (run) => spread(run.toBlockMillis)],
  ['To finality, ms (p50 / p90 / p99)', (run) => spread(run.toFinalityMillis)],
  ['CPU of all four per transfer, ms', (run) => run.cpuMillis.toFixed(1)],
  ['Bytes that all four receive per transfer', (run) => whole(run.networkBytes)],
  ['Block bytes per transfer', (run) => whole(run.blockBytes)],
  ['Memory of the largest validator, MiB', (run) => whole(run.memoryMiB)],
  ['Forks / blocks', (run) => `${run.forks} / ${run.blocks}`],
  ['Refused / lost', (run) => `${whole(run.refused)} / ${whole(run.lost)}`],
];

export function report({ machine, runtime, floor, fair, stock, slots }) {
  const base = stock.toSorted((a, b) => b.peak.perSecond - a.peak.perSecond)[0];
  const runs = [fair.light, base.light, fair.peak, base.peak, fair.overload];
  const times = fair.peak.perSecond / base.peak.perSecond;
  const kept = fair.overload.perSecond / fair.peak.perSecond;
  const delay = fair.light.toBlockMillis.p50 - base.light.toBlockMillis.p50;
  const share = 1 - runtime.bareMicros / runtime.fairMicros;
  const growth = runtime.fairMicrosAtTenTimesTheQueue / runtime.fairMicros;
  const targets = [
    ['Throughput against the baseline', '4 times', `${times.toFixed(1)} times`, times >= 4],
    [`Throughput against the floor of ${whole(floor)} a second`, '50%', percent(fair.peak.perSecond / floor), fair.peak.perSecond >= floor / 2],
    ['Throughput kept under overload, with no loss', '90%', percent(kept), kept >= 0.9 && !fair.overload.lost],
    ['Median time to a block, above the baseline', '150 ms', `${delay} ms`, delay <= 150],
    ["The pallets' share of importing a full block", '10%', percent(share), share <= 0.1],
    ['Memory at the peak, against the baseline', '100%', percent(fair.peak.memoryMiB / base.peak.memoryMiB), fair.peak.memoryMiB <= base.peak.memoryMiB],
    ["Memory at the baseline's peak load, against it", '100%', percent(fair.sameLoad.memoryMiB / base.peak.memoryMiB), fair.sameLoad.memoryMiB <= base.peak.memoryMiB],
    ['Cost per transfer at ten times the queue', '100%, within 3', percent(growth), growth <= 1.03],
  ];
  return [
    `On ${machine}. Importing a transfer takes ${whole(runtime.bareMicros)} µs. The baseline is best with \`${base.flags.join(' ')}\`.`,
    table(['Measure', 'Target', 'Result', 'Met'], targets.map(([name, target, result, met]) => [name, target, result, met ? 'yes' : '**no**'])),
    table(['', 'Fair, light', 'Stock, light', 'Fair, peak', 'Stock, peak', 'Fair, overload'], MEASURES.map(([name, of]) => [name, ...runs.map(of)])),
    table(['Slot, ms', ...[2, 3, 8].map((row) => MEASURES[row][0])], slots.map((run) => [run.slot, ...[2, 3, 8].map((row) => MEASURES[row][1](run))])),
    table(['Validators', 'Inherent, bytes', 'Its import, ms'], runtime.inherents.map(({ validators, bytes, millis }) => [validators, whole(bytes), millis.toFixed(1)])),
  ].join('\n\n');
}
