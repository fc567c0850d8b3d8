// What a validator takes of its machine: memory under a steady load, and processor and disk when idle.
import { sleep, until } from '../network/lib/wait.mjs';
import { percent, table, whole } from './report.mjs';
import { progress, withChain } from './steps.mjs';

const STEADY = { rate: 500, seconds: 60 };
/** The horizon is full after four. */
const MINUTES = 8;
const MOST_MIB = 500;
const IDLE_SECONDS = 300;
/** Few, so that the figure is what grows for good. */
const KEPT_STATES = 256;

export async function memory() {
  const minutes = await withChain({ chain: 'local' }, async (run) => {
    const runs = [];
    while (runs.length < MINUTES) runs.push(await run(STEADY));
    return runs;
  });
  const most = (runs) => Math.max(...runs.map(({ memoryMiB }) => memoryMiB));
  const growth = most(minutes.slice(-2)) / most(minutes.slice(0, -2)) - 1;
  const targets = [
    [`Memory at ${STEADY.rate} a second`, `${MOST_MIB} MiB`, `${whole(most(minutes))} MiB`, most(minutes) < MOST_MIB],
    ['Its growth in the last two minutes', '5%', percent(growth), growth < 0.05],
  ];
  const row = (name, of) => [name, ...minutes.map((run) => whole(of(run)))];
  const rows = [
    row('Finalized, per second', (run) => run.perSecond),
    row('Median time to finality, ms', (run) => run.toFinalityMillis.p50),
    row('Memory of the largest validator, MiB', (run) => run.memoryMiB),
  ];
  return { results: { minutes }, targets, tables: [table(['Minute', ...minutes.map((_, index) => index + 1)], rows)] };
}

export const idle = () => withChain({ chain: 'local', flags: ['--state-pruning', `${KEPT_STATES}`] }, async ({ bench }) => {
  progress('Waiting until old states are pruned');
  await until('pruning', () => bench.finalities.at(-1)?.[0] > KEPT_STATES + 32, 600_000);
  const { first } = bench;
  const before = { at: Date.now(), bytes: (await bench.storedBytes()).all };
  const cpuMillis = first.cpuMillis();
  await sleep(1000 * IDLE_SECONDS);
  const cores = (first.cpuMillis() - cpuMillis) / 1000 / IDLE_SECONDS;
  const days = (Date.now() - before.at) / 86_400_000;
  const idle = { cores, bytesPerDay: ((await bench.storedBytes()).all - before.bytes) / days };
  const text = `An idle validator takes ${(100 * idle.cores).toFixed(1)}% of a core, and ${whole(idle.bytesPerDay / 2 ** 20)} MiB of disk a day.`;
  return { results: { idle }, targets: [], tables: [text] };
});
