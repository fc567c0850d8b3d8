// Figures as Markdown.

export const table = (head, rows) => [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
export const whole = (value) => Math.round(value).toLocaleString('en-US');
export const percent = (share) => `${(100 * share).toFixed(0)}%`;
export const spread = ({ p50, p90, p99 }) => [p50, p90, p99].map(whole).join(' / ');

const MEASURES = [
  ['Offered, per second', (run) => whole(run.offeredPerSecond)],
  ['Finalized, per second', (run) => whole(run.perSecond)],
  ['To an answer, ms (p50 / p90 / p99)', (run) => spread(run.toAnswerMillis)],
  ['To a block, ms (p50 / p90 / p99)', (run) => spread(run.toBlockMillis)],
  ['To finality, ms (p50 / p90 / p99)', (run) => spread(run.toFinalityMillis)],
  ['CPU of all four per transfer, ms', (run) => run.cpuMillis.toFixed(2)],
  ['Bytes that all four receive per transfer', (run) => whole(run.networkBytes)],
  ['Block bytes per transfer', (run) => whole(run.blockBytes)],
  ['Memory of the largest validator, MiB', (run) => whole(run.memoryMiB)],
  ['Forks / blocks', (run) => `${run.forks} / ${run.blocks}`],
  ['Refused / lost', (run) => `${whole(run.refused)} / ${whole(run.lost)}`],
];

/** A column for each named run. */
export const runsTable = (runs) => table(['', ...Object.keys(runs)], MEASURES.map(([name, of]) => [name, ...Object.values(runs).map(of)]));

export const targetsTable = (targets) => {
  return table(['Measure', 'Target', 'Result', 'Met'], targets.map(([name, target, result, met]) => [name, target, result, met ? 'yes' : '**no**']));
};
