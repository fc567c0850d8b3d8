// The peak of `local` against `local-stock`, held for five minutes.
import { runsTable, table, whole } from './report.mjs';
import { LIGHT, keeping, peak, withChain } from './steps.mjs';

/** The baseline runs with each, and counts with the better. */
const STOCK_POOLS = ['single-state', 'fork-aware'];
const HELD = { seconds: 300, warmup: 5 };
const CPU_MS = 1.4;

/** Holds the load of `best`. The disk is the whole database's, for each transfer that the chain has made. */
async function hold(run, best) {
  const held = await run({ ...keeping(best.inFlight), ...HELD, mostPerSecond: 1.3 * best.perSecond });
  const { all, state } = await run.bench.storedBytes();
  return { ...held, diskBytes: all / run.bench.transfers, lastingBytes: (all - state) / run.bench.transfers };
}

const measureFair = () => withChain({ chain: 'local' }, async (run) => ({ light: await run(LIGHT), held: await hold(run, await peak(run, 1000)) }));

async function measureStock() {
  const steps = [];
  for (const pool of STOCK_POOLS) {
    const options = { chain: 'local-stock', flags: ['--pool-type', pool] };
    steps.push({ options, ...await withChain(options, (run) => peak(run, 250)) });
  }
  const [best] = steps.toSorted((a, b) => b.perSecond - a.perSecond);
  return withChain(best.options, async (run) => ({ flags: best.options.flags, light: await run(LIGHT), held: await hold(run, best) }));
}

export async function throughput() {
  const [fair, stock] = [await measureFair(), await measureStock()];
  const against = (name, key, target, isMet) => {
    const [ours, theirs] = [fair.held[key], stock.held[key]];
    return [name, target, `${(ours / theirs).toFixed(1)} times (${whole(ours)} against ${whole(theirs)})`, isMet(ours / theirs)];
  };
  const targets = [
    against('Transfers a second against stock, for five minutes', 'perSecond', '3 times', (times) => times >= 3),
    ['Processor time of all four for a transfer', `${CPU_MS} ms`, `${fair.held.cpuMillis.toFixed(2)} ms`, fair.held.cpuMillis <= CPU_MS],
    against('Bytes of disk for a transfer, against stock', 'diskBytes', 'twice', (times) => times <= 2),
    against('The same without the state, which is pruned', 'lastingBytes', 'twice', (times) => times <= 2),
  ];
  const tables = [
    `The baseline is best with \`${stock.flags.join(' ')}\`.`,
    runsTable({ 'Stock, light': stock.light, 'Fair, light': fair.light, 'Stock, peak': stock.held, 'Fair, peak': fair.held }),
  ];
  return { results: { fair, stock }, targets, tables };
}

/** One validator, which shares the machine with the clients alone. */
export async function alone() {
  const dev = { chain: 'dev', count: 1 };
  const chains = [['Fair', dev], ...STOCK_POOLS.map((pool) => [`Stock, ${pool}`, { ...dev, ordering: { enabled: false }, flags: ['--pool-type', pool] }])];
  const peaks = [];
  for (const [name, options] of chains) peaks.push({ name, ...await withChain(options, (run) => peak(run, 1000)) });
  const rows = peaks.map(({ name, perSecond, cpuMillis }) => [name, whole(perSecond), cpuMillis.toFixed(2)]);
  return { results: { alone: peaks }, targets: [], tables: [table(['One validator', 'Transfers a second', 'Processor time for each, ms'], rows)] };
}
