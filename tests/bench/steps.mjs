// Finds a chain's peak, and shows progress.
import { Bench } from './measure.mjs';

const STEP = { seconds: 15, warmup: 4 };
// 23 transfers a second do not divide into a slot's bursts, so they meet every phase of it.
export const LIGHT = { rate: 23, seconds: 20, warmup: 2 };

const started = Date.now();
export const progress = (text) => console.error(`[${Math.round((Date.now() - started) / 1000)} s] ${text}`);

/** A function that offers `bench` a load. */
export function runnerOf(bench) {
  const run = async (load) => {
    const result = await bench.run(load);
    const { perSecond, toBlockMillis, toFinalityMillis, cpuMillis, memoryMiB, forks } = result;
    const times = `${toBlockMillis.p50} ms to a block, ${toFinalityMillis.p50} to finality`;
    progress(`  ${load.inFlight ? `${load.inFlight} in flight` : `offered ${load.rate}/s`}: ${Math.round(perSecond)}/s, ${times}, ${cpuMillis.toFixed(2)} ms of CPU, ${Math.round(memoryMiB)} MiB, ${forks} forks`);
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

/** The load of clients that keep `inFlight` transfers on their way. None is final within a third of a second. */
export const keeping = (inFlight) => ({ inFlight, rate: 3 * inFlight });

/**
 * Doubles the transfers in flight until that gains under 3%, and returns the best step. Such clients go at
 * the chain's pace, so no chain is measured in an overload that it handles badly.
 */
export async function peak(run, inFlight) {
  for (let best; ; inFlight *= 2) {
    const mostPerSecond = best ? 2.2 * best.perSecond : undefined;
    const result = { ...await run({ ...keeping(inFlight), ...STEP, mostPerSecond }), inFlight };
    if (result.perSecond <= 1.03 * best?.perSecond) return best;
    best = result;
  }
}
