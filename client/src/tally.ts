import type { Ending, Report } from './types.js';

export type Agreed = Ending & { confirmedBy: string[] };

function endingOf(report: Report): Ending | undefined {
  switch (report.state) {
    case 'executed':
      return { state: report.state, block: report.block, blockHash: report.blockHash, index: report.index };
    case 'skipped':
    case 'dropped':
    case 'rejected':
      return { state: report.state, reason: report.reason };
    default:
      return undefined;
  }
}

/** Honest nodes word a rejection differently, and agree on all else. */
const keyOf = (ending: Ending) => (ending.state === 'rejected' ? ending.state : JSON.stringify(ending));

function commonest(endings: Ending[]): Ending | undefined {
  const texts = endings.map((ending) => JSON.stringify(ending));
  const counts = texts.map((text) => texts.filter((other) => other === text).length);
  return endings[counts.indexOf(Math.max(...counts))];
}

const countReachable = (reports: readonly Report[]) => reports.filter(({ state }) => state !== 'unreachable').length;

/** One node's word is not enough while a second can be asked. */
export const votesAmong = (reachable: number, maxFaulty: number): number => Math.max(maxFaulty + 1, Math.min(2, reachable));

export const votesNeeded = (reports: readonly Report[], maxFaulty: number): number => votesAmong(countReachable(reports), maxFaulty);

/** The ending that enough nodes agree on, if there is one yet. */
export function tally(reports: readonly Report[], maxFaulty: number): Agreed | undefined {
  const reachable = countReachable(reports);
  const needed = votesNeeded(reports, maxFaulty);

  const groups = new Map<string, { url: string; ending: Ending }[]>();
  for (const report of reports) {
    const ending = endingOf(report);
    if (ending) groups.set(keyOf(ending), [...(groups.get(keyOf(ending)) ?? []), { url: report.url, ending }]);
  }
  for (const [key, votes] of groups) {
    const ending = commonest(votes.map((vote) => vote.ending));
    if (!ending || votes.length < needed) continue;
    // An honest node that lags may reject too, and one honest node that holds it is enough for it to run.
    if (key === 'rejected' && reachable - votes.length >= needed) continue;
    return { ...ending, confirmedBy: votes.map(({ url }) => url) };
  }
  return undefined;
}
