// What a signature covers besides the call.
import type { ExtrinsicEra } from '@polkadot/types/interfaces';
import type { Registry } from '@polkadot/types/types';
import type { Account } from './accounts.js';
import type { Chain, Hex, Transaction } from './chain.js';
import { isRescue } from './rescue.js';

export interface Envelope {
  nonce: number;
  /** For how many blocks from `birth` it is valid, or 0 for ever. */
  period: number;
  birth: number;
  birthHash: Hex;
  genesisHash: Hex;
  specVersion: number;
  transactionVersion: number;
}

export const MAX_PERIOD = 1 << 16;

export function eraOf(registry: Registry, { birth, period }: Envelope): ExtrinsicEra {
  return registry.createType('ExtrinsicEra', period ? { current: birth, period } : undefined);
}

/** The longest era that the chain allows. */
async function longEra(chain: Chain): Promise<[birth: number, period: number]> {
  const period = Math.min(2 ** Math.floor(Math.log2(Number(chain.api.consts.system?.blockHashCount?.toString()))), MAX_PERIOD);
  const [best, finalized] = await Promise.all([chain.best(), chain.finalized()]);
  // After a long stall, an era that began at the finalized block would be over.
  const recent = Math.max(finalized.number, best.number - period / 8);
  // A long era can begin only at every so many blocks.
  return [recent - (recent % Math.max(period >> 12, 1)), period];
}

export async function envelopeFor(chain: Chain, signer: Account, { method }: Transaction, expires = true): Promise<Envelope> {
  const [birth, period] = expires ? await longEra(chain) : [0, 0];
  const { genesisHash, runtimeVersion } = chain.api;
  return {
    // To go past the queue, a call must replace a transaction that is stuck, and not follow it.
    nonce: await (isRescue(method) ? chain.nonceOf(signer) : chain.rpc<number>('system_accountNextIndex', signer)),
    period,
    birth,
    birthHash: await chain.rpc<Hex>('chain_getBlockHash', birth),
    genesisHash: genesisHash.toHex(),
    specVersion: runtimeVersion.specVersion.toNumber(),
    transactionVersion: runtimeVersion.transactionVersion.toNumber(),
  };
}
