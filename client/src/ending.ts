// Decides from what the nodes say whether a transaction has ended, and how.
import { GAVE_UP } from './submission.js';
import { tally, votesNeeded, type Agreed } from './tally.js';
import type { Witness } from './witness.js';

/** The error of a node that takes no transactions, such as one without `--trusted-validator`. */
const TAKES_NONE = 1002;

const reportsOf = (witnesses: readonly Witness[]) => witnesses.map(({ report }) => report);

/** Whether as many nodes as an outcome needs say so. */
export function enoughSay(witnesses: readonly Witness[], maxFaulty: number, says: (witness: Witness) => boolean): boolean {
  return witnesses.filter(says).length >= votesNeeded(reportsOf(witnesses), maxFaulty);
}

/**
 * The refusal of every entry that got the body, once enough nodes have looked and found no trace of the
 * transaction. An entry that got the body and then fell silent may have passed it on, so it prevents this.
 */
function entriesRefusal(witnesses: readonly Witness[], maxFaulty: number): Agreed | undefined {
  const holders = witnesses.filter(({ submission }) => submission.wasSent);
  const first = holders[0]?.report;
  const refuses = ({ report, submission }: Witness) => report.state === 'rejected' && submission.objection !== undefined;
  if (first?.state !== 'rejected' || !holders.every(refuses)) return undefined;
  if (!enoughSay(witnesses, maxFaulty, (witness) => holders.includes(witness) || witness.hasTrace === false)) return undefined;
  return { state: 'rejected', reason: first.reason, confirmedBy: holders.map(({ link }) => link.url) };
}

/** A node that takes no transactions says nothing about this one, which any other node may have taken. */
function mayBeTakenElsewhere(witnesses: readonly Witness[]): boolean {
  const reports = reportsOf(witnesses);
  const someHoldIt = reports.some(({ state }) => state !== 'rejected' && state !== 'unreachable');
  return someHoldIt && reports.some((report) => report.state === 'rejected' && report.reason.startsWith(`${TAKES_NONE}:`));
}

/** `refusers` are those whose refusal ends it: enough of all nodes, the entries, or nobody while an entry is left to try. */
export function agreedEnding(witnesses: readonly Witness[], maxFaulty: number, refusers: 'all' | 'entries' | 'nobody'): Agreed | undefined {
  let ending = tally(reportsOf(witnesses), maxFaulty);
  if (ending?.state === 'rejected' && (refusers !== 'all' || mayBeTakenElsewhere(witnesses))) ending = undefined;
  if (refusers === 'entries') ending ??= entriesRefusal(witnesses, maxFaulty);
  return ending?.state === 'rejected' && ending.reason === GAVE_UP ? { ...ending, state: 'dropped' } : ending;
}

/** The end of a transaction whose time is over, if its body never left the client and the nodes do not know it from elsewhere. */
export function unsentEnding(witnesses: readonly Witness[], maxFaulty: number, timeoutMs: number): Agreed | undefined {
  if (witnesses.some(({ submission }) => submission.wasSent)) return undefined;
  if (enoughSay(witnesses, maxFaulty, ({ hasTrace }) => hasTrace === true)) return undefined;
  const troubles = witnesses.filter(({ admitted }) => admitted).map(({ link }) => `${link.url}: ${link.trouble}`);
  const reason = `no trusted entry could be reached within ${timeoutMs} ms, so it was given to no node. ${troubles.join('; ')}`;
  return { state: 'dropped', reason, confirmedBy: [] };
}
