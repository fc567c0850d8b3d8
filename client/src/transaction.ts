import type { ApiPromise } from '@polkadot/api';
import type { Hex } from './types.js';

export interface Transaction {
  hash: Hex;
  bytes: Hex;
  /** Missing if it is not signed, or cannot be decoded. */
  sender: { address: string; nonce: number } | undefined;
}

function senderOf(registry: ApiPromise['registry'], bytes: Hex): Transaction['sender'] {
  try {
    const { isSigned, signer, nonce } = registry.createType('Extrinsic', bytes);
    return isSigned ? { address: signer.toString(), nonce: nonce.toNumber() } : undefined;
  } catch {
    // It is for the nodes to say what is wrong with it.
    return undefined;
  }
}

export function transactionOf(registry: ApiPromise['registry'], bytes: Hex): Transaction {
  return { hash: registry.hash(registry.createType('Raw', bytes).toU8a()).toHex(), bytes, sender: senderOf(registry, bytes) };
}
