// Checks a claim that a block holds a transaction, with methods that every Substrate node has.
import type { Link } from './link.js';
import { hash, hex, list, nullable, record } from './shape.js';
import type { Hex } from './types.js';

export interface Place {
  block: number;
  blockHash: Hex;
  index: number;
}

const SEARCHED_BLOCKS = 64;

const header = record({ number: hex, parentHash: hash });
const signedBlock = nullable(record({ block: record({ header, extrinsics: list(hex) }) }));

/** Where the block has the transaction, `absent` if it does not, or null if the node lacks the block. */
export async function placeIn(link: Link, blockHash: Hex, bytes: Hex): Promise<Place | 'absent' | null> {
  const found = signedBlock(await link.call('chain_getBlock', [blockHash]), 'block');
  if (!found) return null;
  const index = found.block.extrinsics.indexOf(bytes);
  return index < 0 ? 'absent' : { block: Number(found.block.header.number), blockHash, index };
}

/** Looks for the transaction in the node's latest blocks, from its `best` back to the block `searchedTo`. */
export async function searchRecent(link: Link, bytes: Hex, searchedTo: Hex | undefined): Promise<{ best: Hex; found?: Hex }> {
  const best = hash(await link.call('chain_getBlockHash'), 'best block');
  for (let at = best, left = SEARCHED_BLOCKS; left > 0 && at !== searchedTo; left--) {
    const signed = signedBlock(await link.call('chain_getBlock', [at]), 'block');
    if (!signed) break;
    if (signed.block.extrinsics.includes(bytes)) return { best, found: at };
    at = signed.block.header.parentHash;
  }
  return { best };
}

export async function isFinalized(link: Link, { block, blockHash }: Place): Promise<boolean> {
  const head = hash(await link.call('chain_getFinalizedHead'), 'finalized head');
  const { number } = header(await link.call('chain_getHeader', [head]), 'header');
  return Number(number) >= block && (await link.call('chain_getBlockHash', [block])) === blockHash;
}
