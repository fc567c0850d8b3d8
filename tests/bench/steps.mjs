// Runs a chain under rising loads, and shows progress.
import { Bench } from './measure.mjs';

export const STEP = { seconds: 20, warmup: 5 };
const LOWEST_RATE = 50;

const started = Date.now();
export const progress = (text) => console.error(`[${Math.round((Date.now() - started) / 1000)} s] ${text}`);

export async function withChain(options, use) {
  progress(`Starting ${options.chain} ${options.binary ? `on ${options.binary} ` : ''}${options.flags?.join(' ') ?? ''}${options.slot ? `with ${options.slot} ms slots` : ''}`);
  const bench = new Bench();
  try {
    await bench.start(options);
    return await use(async (load) => {
      const result = await bench.run(load);
      const { perSecond, toBlockMillis, forks } = result;
      progress(`  offered ${load.rate}/s: ${Math.round(perSecond)}/s, ${toBlockMillis.p50} ms to a block, ${forks} forks`);
      return result;
    });
  } finally {
    await bench.stop();
  }
}

/**
 * Raises the load until the chain falls behind, and returns the best step. A chain that falls behind
 * at once has shown its overload and not its peak, so it starts again at half the rate.
 */
export async function peak(run, rate, factor) {
  let best;
  for (const stepsBefore = []; ; stepsBefore.push(Math.round(rate)), rate *= factor) {
    const result = await run({ rate: Math.round(rate), ...STEP });
    if (!best || result.perSecond > best.perSecond) best = { ...result, rate: Math.round(rate), stepsBefore: [...stepsBefore] };
    if (result.perSecond >= 0.92 * rate) continue;
    if (stepsBefore.length > 0) return best;
    if (rate < LOWEST_RATE) throw new Error(`the chain falls behind at ${Math.round(rate)} transfers a second`);
    return peak(run, rate / 2, factor);
  }
}
