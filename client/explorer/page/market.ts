// The swaps of a sandwich, in the built-in chains' pool of the token and asset 1.
import type { ApiPromise } from '@polkadot/api';
import type { SubmittableExtrinsic } from '@polkadot/api/types';
import type { Outcome } from '../../src/types.js';

const [TOKEN, ASSET] = [{ Native: null }, { WithId: 1 }];
const STAKE_TOKENS = 5000n;
const SLIPPAGE_PERCENT = 15n;

type Call = SubmittableExtrinsic<'promise'>;

export interface Market {
  /** What each side pays into the pool, in smallest units. */
  stake: bigint;
  /** How much of the asset that buys before the race. */
  quote: bigint;
  buy(buyer: string): Call;
  sell(seller: string, amount: bigint): Call;
}

/** Undefined on a chain without that pool. */
export async function findMarket(api: ApiPromise, unit: bigint): Promise<Market | undefined> {
  const swap = api.tx.assetConversion?.swapExactTokensForTokens;
  const stake = STAKE_TOKENS * unit;
  const price = await api.call.assetConversionApi?.quotePriceExactTokensForTokens?.(TOKEN, ASSET, stake, true);
  if (!swap || !price || price.isEmpty) return undefined;
  const quote = BigInt(price.toString());
  return {
    stake,
    quote,
    buy: (buyer) => swap([TOKEN, ASSET], stake, (quote * (100n - SLIPPAGE_PERCENT)) / 100n, buyer, true),
    sell: (seller, amount) => swap([ASSET, TOKEN], amount, 1, seller, false),
  };
}

/** What a swap paid out, by its event. Undefined if it failed. */
export function proceeds(outcome: Outcome | undefined): bigint | undefined {
  const amountOut = outcome?.state === 'executed' ? outcome.events.find(({ method }) => method === 'SwapExecuted')?.data[3] : undefined;
  return amountOut && BigInt(amountOut.toString());
}
