import type { ApiPromise } from '@polkadot/api';
import type { Hex } from './types.js';

export interface Transaction {
  hash: Hex;
  bytes: Hex;
}

export function transactionOf(registry: ApiPromise['registry'], bytes: Hex): Transaction {
  return { hash: registry.hash(registry.createType('Raw', bytes).toU8a()).toHex(), bytes };
}
