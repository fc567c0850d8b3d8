// What is left of the peak when clients offer more, whatever the chain's pace.
import { percent, runsTable, whole } from './report.mjs';
import { peak, withChain } from './steps.mjs';

/** Times the peak, and the share of the peak that must stay. Steps of one load differ by 3%. */
const OVERLOADS = [
  ['a quarter more', 1.25, 0.97],
  ['three times', 3, 0.9],
  ['ten times', 10, 0.9],
];
/** What docs/admission.md promises for all that a node takes. */
const BACKLOG_MS = 60_000;

export const overload = () => withChain({ chain: 'local' }, async (run) => {
  const best = await peak(run, 1000);
  const [runs, targets] = [{ Peak: best }, []];
  for (const [name, times, share] of OVERLOADS) {
    const load = { rate: Math.round(times * best.perSecond), seconds: 30, warmup: 10, mostPerSecond: 2 * best.perSecond };
    const { perSecond, lost, toFinalityMillis: { p99 } } = (runs[name] = await run({ ...load, perRequest: times > 2 ? 3 * times : 1 }));
    targets.push([`Peak kept with no loss, offered ${name}`, percent(share), percent(perSecond / best.perSecond), perSecond >= share * best.perSecond && !lost]);
    if (times > 2) targets.push([`Time to finality (p99), offered ${name}`, `${whole(BACKLOG_MS)} ms`, `${whole(p99)} ms`, p99 <= BACKLOG_MS]);
  }
  return { results: { overloads: runs }, targets, tables: [runsTable(runs)] };
});
