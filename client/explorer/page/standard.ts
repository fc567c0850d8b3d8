// Questions that any Substrate node answers, with or without fair ordering.
import { hexToU8a } from '@polkadot/util';
import { blake2AsHex } from '@polkadot/util-crypto';
import { isKind } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import { hash, hex, list, nullable, record } from '../../src/shape.js';
import type { Hex } from '../../src/types.js';

const header = record({ number: hex, parentHash: hash });
const signedBlock = nullable(record({ block: record({ header, extrinsics: list(hex) }) }));

/** The value of a question, or undefined from a node that does not serve it. */
export function ifServed<T>(question: Promise<T>): Promise<T | undefined> {
  return question.catch((error: unknown) => {
    if (isKind(error, 'unsupported')) return undefined;
    throw error;
  });
}

export async function hashAt(link: Link, number: number): Promise<Hex | null> {
  return nullable(hash)(await link.call('chain_getBlockHash', [number]), 'block hash');
}

export async function finalizedAt(link: Link): Promise<{ number: number; hash: Hex }> {
  const head = hash(await link.call('chain_getFinalizedHead'), 'finalized head');
  return { number: Number(header(await link.call('chain_getHeader', [head]), 'header').number), hash: head };
}

export async function bodyAt(link: Link, blockHash: Hex): Promise<{ parentHash: Hex; extrinsics: Hex[] } | undefined> {
  const found = signedBlock(await link.call('chain_getBlock', [blockHash]), 'block');
  return found ? { parentHash: found.block.header.parentHash, extrinsics: found.block.extrinsics } : undefined;
}

/** An inherent has neither of the two high bits in the version byte, which follows the compact length. */
function isTransaction(extrinsic: Hex): boolean {
  const [first = 0, ...rest] = hexToU8a(extrinsic.slice(0, 12));
  return (rest[2 ** (first & 3) - 1] ?? 0) >= 0x40;
}

/** A block's transactions, without its inherents. */
export async function transactionsAt(link: Link, blockHash: Hex): Promise<{ tx: Hex; index: number }[]> {
  const { extrinsics = [] } = (await bodyAt(link, blockHash)) ?? {};
  return extrinsics.flatMap((bytes, index) => (isTransaction(bytes) ? { tx: blake2AsHex(hexToU8a(bytes)), index } : []));
}
