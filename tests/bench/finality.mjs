// The time from sending to finality at light load.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { spread, table, whole } from './report.mjs';
import { LIGHT, withChain } from './steps.mjs';

const FAR = fileURLToPath(new URL('far.mjs', import.meta.url));
const near = (options) => withChain({ chain: 'local', ...options }, (run) => run(LIGHT));
const far = (options) => JSON.parse(execFileSync(process.execPath, [FAR, JSON.stringify(options)], { stdio: ['ignore', 'pipe', 'inherit'] }));

/** Each with its target for the median in milliseconds, if it has one. */
const CHAINS = [
  ['on loopback', 600, () => near({})],
  ['on loopback, with one down', 1500, () => near({ count: 3 })],
  ['in two regions', 1000, () => far({})],
  ['in two regions, with one down', 2500, () => far({ count: 3 })],
  ['with 500 ms slots', undefined, () => near({ slot: 500 })],
  ['with 200 ms slots', undefined, () => near({ slot: 200 })],
];

export async function finality() {
  const slots = [];
  for (const [name, target, measure] of CHAINS) {
    const run = await measure();
    if (run) slots.push({ name, target, ...run });
  }
  const targets = slots.filter(({ target }) => target).map(({ name, target, toFinalityMillis: { p50 } }) => {
    return [`Median time to finality ${name}`, `${whole(target)} ms`, `${whole(p50)} ms`, p50 <= target];
  });
  const head = ['Four validators', 'To a block, ms (p50 / p90 / p99)', 'To finality, ms (p50 / p90 / p99)', 'Forks / blocks'];
  const rows = slots.map((run) => [run.name, spread(run.toBlockMillis), spread(run.toFinalityMillis), `${run.forks} / ${run.blocks}`]);
  return { results: { slots }, targets, tables: [table(head, rows)] };
}
