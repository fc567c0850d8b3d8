// Nodes keep no receipt of what ran while fair ordering was off. Its block tells as much as there is to know.
import type { Link } from '../../src/link.js';
import type { Hex, Receipt } from '../../src/types.js';
import { finalizedAt, hashAt, transactionsAt } from './standard.js';

const NOTE = 'It has no stamps: fair ordering was off, so the block’s author chose its place.';

/** Undefined if the node's block `number` does not hold the transaction. */
export async function unorderedReceipt(link: Link, tx: Hex, number: number): Promise<Receipt | undefined> {
  // Asked first: a block at or below it can then no longer be replaced.
  const finalized = (await finalizedAt(link)).number >= number;
  const hash = await hashAt(link, number);
  const found = hash && (await transactionsAt(link, hash)).find((other) => other.tx === tx);
  if (!found) return undefined;
  const turn = { block: number, hash, index: found.index };
  return { tx, state: 'executed', reason: null, finalized, stamps: [], release: null, turn, givenUpIn: null, historyFrom: number, note: NOTE };
}
