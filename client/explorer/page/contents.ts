// A block with its transactions, whether or not they went through the queue.
import type { Link } from '../../src/link.js';
import { blockAt } from '../../src/queries.js';
import type { Block, Hex } from '../../src/types.js';
import { ifServed, transactionsAt } from './standard.js';

export interface Contents extends Block {
  /** What its author chose while fair ordering was off. These have no receipts. */
  unordered: { tx: Hex; index: number }[];
}

const hasNoOrder = ({ stamps, releases, turns }: Block) => !stamps && !turns.length && releases.every(({ batches }) => !batches.length);

export const isQuiet = (block: Contents) => hasNoOrder(block) && !block.unordered.length;

/** `known` is an earlier answer for that number, whose body need not be fetched again. */
export async function contentsAt(link: Link, number: number, known?: Contents): Promise<Contents | null> {
  const block = await blockAt(link, number);
  if (!block) return null;
  if (known?.hash === block.hash) return { ...block, unordered: known.unordered };
  const unordered = hasNoOrder(block) ? await ifServed(transactionsAt(link, block.hash)) : undefined;
  return { ...block, unordered: unordered ?? [] };
}
