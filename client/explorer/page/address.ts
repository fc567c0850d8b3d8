// What the page's address names after its `#`.
import { isHash } from '../../src/shape.js';
import type { Hex } from '../../src/types.js';

export type Address =
  /** `block` says where to look for a transaction that has no receipt. */
  | { kind: 'transaction'; tx: Hex; block: number | undefined }
  | { kind: 'block'; number: number }
  | { kind: 'recent' }
  | { kind: 'other'; text: string };

export const RECENT = '#blocks';

export const ofTransaction = (tx: string, block?: number) => (block === undefined ? `#${tx}` : `#${tx}/${block}`);

export const ofBlock = (number: number) => `#block/${number}`;

export function blockNumber(text: string): number | undefined {
  return /^\d{1,10}$/.test(text) && Number(text) < 2 ** 32 ? Number(text) : undefined;
}

export function currentAddress(): Address {
  if (location.hash === RECENT) return { kind: 'recent' };
  const text = location.hash.slice(1);
  const [first, second = ''] = text.split('/');
  const number = blockNumber(second);
  if (isHash(first)) return { kind: 'transaction', tx: first.toLowerCase() as Hex, block: number };
  return first === 'block' && number !== undefined ? { kind: 'block', number } : { kind: 'other', text };
}
