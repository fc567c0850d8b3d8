// Runs a chain under rising loads, and shows progress.
import { Bench } from './measure.mjs';

export const STEP = { seconds: 20, warmup: 5 };
// 23 transfers a second do not divide into a slot's bursts, so they meet every phase of it.
export const LIGHT = { rate: 23, seconds: 20, warmup: 2 };
const LOWEST_RATE = 50;

const started = Date.now();
export const progress = (text) => console.error(`[${Math.round((Date.now() - started) / 1000)} s] ${text}`);

/** A function that offers `bench` a load. */
export function runnerOf(bench) {
  const run = async (load) => {
    const result = await bench.run(load);
    const { perSecond, toBlockMillis, toFinalityMillis, cpuMillis, memoryMiB, forks } = result;
    const times = `${toBlockMillis.p50} ms to a block, ${toFinalityMillis.p50} to finality`;
    progress(`  offered ${load.rate}/s: ${Math.round(perSecond)}/s, ${times}, ${cpuMillis.toFixed(2)} ms of CPU, ${Math.round(memoryMiB)} MiB, ${forks} forks`);
    return result;
  };
  return Object.assign(run, { bench });
}

export async function withChain(options, use) {
  progress(`Starting ${options.chain} ${options.binary ? `on ${options.binary} ` : ''}${options.flags?.join(' ') ?? ''}${options.slot ? `with ${options.slot} ms slots` : ''}`);
  const bench = new Bench();
  try {
    return await use(runnerOf(await bench.start(options)));
  } finally {
    await bench.stop();
  }
}

/**
 * Raises the load until the chain has fallen behind in `misses` steps in a row, and returns the best
 * step. A chain that falls behind at once has shown its overload and not its peak, so a new chain
 * starts at half the rate: the old one would bring its full caches to the figure for memory.
 */
export async function peak(run, rate, factor, misses = 1) {
  let best;
  for (let step = 0, behind = 0; behind < misses; step++, rate *= factor) {
    const result = await run({ rate: Math.round(rate), ...STEP });
    if (!best || result.perSecond > best.perSecond) best = { ...result, rate: Math.round(rate) };
    behind = result.perSecond >= 0.92 * rate ? 0 : behind + 1;
    if (step > 0 || !behind) continue;
    if (rate < LOWEST_RATE) throw new Error(`the chain falls behind at ${Math.round(rate)} transfers a second`);
    await run.bench.restart();
    return peak(run, rate / 2, factor, misses);
  }
  return best;
}
