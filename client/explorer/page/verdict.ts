// Says who won a race and why, from what the chain recorded.
import type { Ending, Release } from '../../src/types.js';
import { duration, integer } from './format.js';
import type { Race, Takings } from './race.js';

export interface Verdict {
  winner: 'victim' | 'attacker' | undefined;
  headline: string;
  why: string;
}

/** How nodes say that a nonce is taken: at the entry, while it waits, and at its turn. */
const NONCE_TAKEN = /^1014:|Transaction is outdated|usurped$|^Stale$/;

function mishap(name: string, { state, reason }: Exclude<Ending, { state: 'executed' }>): string {
  if (NONCE_TAKEN.test(reason)) return `Another race, or someone else, used the ${name}’s account at the same moment. Run it again.`;
  if (reason.startsWith('1016:')) return `The nodes were too busy to take the ${name}’s transaction. Run it again.`;
  return `The ${name}’s transaction was ${state}: ${reason.replace(/^-?\d+: /, '')}`;
}

function byStamps(victim: Release, attacker: Release, victimWon: boolean): string {
  if (victim.batch && victim.batch.first === attacker.batch?.first) {
    return 'The validators’ orders did not separate the two, so they share a batch. The tip played no part.';
  }
  const gap = duration(attacker.median - victim.median);
  if (victimWon && victim.median < attacker.median) {
    return `The validators saw it first: its median stamp is ${gap} before the attacker’s. The tip bought nothing.`;
  }
  if (!victimWon && attacker.median < victim.median) {
    return `The victim’s entry took longer than its head start to reach the other validators, so the attacker’s median stamp is ${gap} earlier. The tip played no part.`;
  }
  return `The stamps gave it position ${Math.min(victim.position, attacker.position)} in the queue, ahead of the other. The tip played no part.`;
}

function byAuthor(sameBlock: boolean, victimWon: boolean): string {
  if (!victimWon) return 'Fair ordering is off, and the block’s author takes the higher tip first.';
  const luck = sameBlock ? 'the author had taken it before the attacker’s arrived' : 'a block was made between the two';
  return `That was luck: fair ordering is off, and ${luck}. Run it again.`;
}

export function verdictOf({ victim, attacker }: Race, isStock: boolean): Verdict {
  const [a, b] = [victim.outcome, attacker.outcome];
  const nobody = { winner: undefined, headline: 'Nobody won.' };
  if (a && a.state !== 'executed') return { ...nobody, why: mishap('victim', a) };
  if (b && b.state !== 'executed') return { ...nobody, why: mishap('attacker', b) };
  if (!a || !b) return { winner: undefined, headline: 'No result yet.', why: 'The nodes have not agreed on an end, and the transactions may still run. Open one to follow it.' };
  const victimWon = (a.block - b.block || a.index - b.index) < 0;
  const winner = victimWon ? 'victim' : 'attacker';
  const headline = `The ${winner} won.`;
  const [first, second] = [victim.receipt?.release, attacker.receipt?.release];
  if (first && second) return { winner, headline, why: byStamps(first, second, victimWon) };
  return { winner, headline, why: isStock ? byAuthor(a.block === b.block, victimWon) : 'The nodes give no receipts that would say why.' };
}

export function account(takings: Takings | 'unknown'): string {
  if (takings === 'unknown') return 'What the two gained is not known: a swap failed, or could not be followed.';
  const { shortfall, profit } = takings;
  const victim = shortfall > 0 ? `${(100 * shortfall).toFixed(1)}% less than its quote` : 'its full quote';
  const attacker = `${profit > 0 ? 'gained' : 'lost'} ${integer(Math.round(Math.abs(profit)))} tokens`;
  return `The victim got ${victim}. The attacker sold what it had bought, and ${attacker}, counting its tip.`;
}
