import { createKeyMulti, decodeAddress, encodeAddress, sortAddresses } from '@polkadot/util-crypto';
import { BadInput } from './failure.js';

const MAX_SIGNATORIES = 32;

/** An account in its one spelling: SS58 with the prefix 42. */
export type Account = string;

export interface Multisig {
  account: Account;
  /** In the order that the pallet wants. */
  signatories: Account[];
  threshold: number;
}

/** An SS58 address with any prefix, or 32 bytes in hex. */
export function parseAccount(text: string, name = `"${text}"`): Account {
  try {
    const key = decodeAddress(text);
    if (key.length === 32) return encodeAddress(key);
  } catch {
    // As below.
  }
  throw new BadInput(`${name} is not an account's address`);
}

export function parseAccounts(words: string[]): Account[] {
  const accounts = words.map((word) => parseAccount(word));
  const twice = accounts.find((account, index) => accounts.indexOf(account) < index);
  if (twice) throw new BadInput(`${twice} is named twice`);
  return accounts;
}

export function parseSignatories(text: string): Account[] {
  const words = text.split(/[\s,]+/).filter(Boolean);
  if (words.length === 1 || words.length > MAX_SIGNATORIES) throw new BadInput(`a multisig has 2 to ${MAX_SIGNATORIES} signatories. Name them all`);
  return parseAccounts(words);
}

/** The multisig of these signatories whose account is `account`, if any threshold gives it. */
export function multisigOf(unsorted: Account[], account: Account): Multisig | undefined {
  const signatories = sortAddresses(unsorted);
  const threshold = 1 + signatories.findIndex((_, index) => encodeAddress(createKeyMulti(signatories, index + 1)) === account);
  return threshold ? { account, signatories, threshold } : undefined;
}
