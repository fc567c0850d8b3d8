// Says who won a race and why, from what the chain recorded.
import type { Release } from '../../src/types.js';
import { duration, integer } from './format.js';
import type { Race, Takings } from './race.js';

export interface Verdict {
  winner: 'victim' | 'attacker' | undefined;
  why: string;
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
  if (a.state !== 'executed') return { winner: undefined, why: `The victim’s transaction was ${a.state}: ${a.reason}` };
  if (b.state !== 'executed') return { winner: undefined, why: `The attacker’s transaction was ${b.state}: ${b.reason}` };
  const victimWon = (a.block - b.block || a.index - b.index) < 0;
  const winner = victimWon ? 'victim' : 'attacker';
  const [first, second] = [victim.receipt?.release, attacker.receipt?.release];
  if (first && second) return { winner, why: byStamps(first, second, victimWon) };
  return { winner, why: isStock ? byAuthor(a.block === b.block, victimWon) : 'The nodes give no receipts that would say why.' };
}

export function account({ shortfall, profit }: Takings): string {
  const victim = shortfall > 0 ? `${(100 * shortfall).toFixed(1)}% less than its quote` : 'its full quote';
  const attacker = `${profit > 0 ? 'gained' : 'lost'} ${integer(Math.round(Math.abs(profit)))} tokens`;
  return `The victim got ${victim}. The attacker sold what it had bought, and ${attacker}, counting its tip.`;
}
