// A pool must keep the minimum balance of both its assets, so its last provider cannot burn all its shares.
import type { ApiPromise } from '@polkadot/api';
import type { ApiDecoration, SubmittableExtrinsic } from '@polkadot/api/types';
import { FairlaneError } from './errors.js';

/** The token, or an asset by its id. */
export type AssetKind = { Native: null } | { WithId: number };

export interface RemovalOptions {
  /** How much less of either asset is still acceptable, in hundredths of a percent. The default is 50. */
  slippageBps?: number;
  /** Who gets the assets. The default is the provider. */
  to?: string;
}

export interface Removal {
  /** `assetConversion.removeLiquidity`, for the provider to sign. */
  tx: SubmittableExtrinsic<'promise'>;
  /** The shares that it burns. */
  shares: bigint;
  /** What they are worth now, in the order of the assets. */
  amounts: [bigint, bigint];
}

interface Side {
  reserve: bigint;
  minimum: bigint;
}

interface Pool {
  sides: [Side, Side];
  /** All shares, and the provider's. */
  supply: bigint;
  held: bigint;
  /** The withdrawal fee, in millionths. */
  fee: bigint;
}

type State = ApiDecoration<'promise'>;
type Value = { toString(): string };
type Optional<T> = { unwrapOr(other: undefined): T | undefined };

const SLIPPAGE_BPS = 50;
const WHOLE_BPS = 10_000;
const MILLION = 1_000_000n;

const big = (value: Value) => BigInt(value.toString());

function needed<T>(part: T | undefined, name: string): T {
  if (part === undefined) throw new FairlaneError('unsupported', `the runtime has no ${name}`);
  return part;
}

async function stored<T>(state: State, pallet: string, item: string, ...keys: unknown[]): Promise<T | undefined> {
  const value = await needed(state.query[pallet]?.[item], `${pallet}.${item}`)(...keys);
  return (value as unknown as Optional<T>).unwrapOr(undefined);
}

async function minimumOf(state: State, asset: AssetKind): Promise<bigint> {
  if ('WithId' in asset) return big((await stored<{ minBalance: Value }>(state, 'assets', 'asset', asset.WithId))?.minBalance ?? 0);
  // The admin can lower it, and the constant is as old as the client's metadata.
  const prices = (await state.query.token?.currentPrices?.()) as { existentialDeposit: Value } | undefined;
  return big(needed(prices?.existentialDeposit ?? state.consts.balances?.existentialDeposit, 'existential deposit'));
}

async function readPool(state: State, provider: string, asset1: AssetKind, asset2: AssetKind): Promise<Pool> {
  const find = (...pair: AssetKind[]) => stored<{ lpToken: Value }>(state, 'assetConversion', 'pools', pair);
  const pool = (await find(asset1, asset2)) ?? (await find(asset2, asset1));
  if (!pool) throw new RangeError('these assets have no pool');
  const [found, token, account, minimum1, minimum2] = await Promise.all([
    needed(state.call.assetConversionApi?.getReserves, 'AssetConversionApi')(asset1, asset2),
    stored<{ supply: Value }>(state, 'poolAssets', 'asset', pool.lpToken),
    stored<{ balance: Value }>(state, 'poolAssets', 'account', pool.lpToken, provider),
    minimumOf(state, asset1),
    minimumOf(state, asset2),
  ]);
  const reserves = (found as unknown as Optional<[Value, Value]>).unwrapOr(undefined);
  if (!reserves) throw new RangeError('the pool is empty or frozen');
  if (!token || !account) throw new RangeError(`${provider} has no shares of the pool`);
  return {
    sides: [{ reserve: big(reserves[0]), minimum: minimum1 }, { reserve: big(reserves[1]), minimum: minimum2 }],
    supply: big(token.supply),
    held: big(account.balance),
    fee: big(state.consts.assetConversion?.liquidityWithdrawalFee ?? 0),
  };
}

/** Rounds as the pallet does: the fee to the nearest share and a half down, and the amount down. */
function payout({ supply, fee }: Pool, { reserve }: Side, shares: bigint): bigint {
  const redeemed = shares - (shares * fee + MILLION / 2n - 1n) / MILLION;
  return (redeemed * reserve) / supply;
}

function mostShares(pool: Pool): bigint {
  let [fits, tooMany] = [0n, pool.held + 1n];
  while (tooMany - fits > 1n) {
    const shares = (fits + tooMany) / 2n;
    if (pool.sides.every((side) => side.reserve - payout(pool, side, shares) >= side.minimum)) fits = shares;
    else tooMany = shares;
  }
  return fits;
}

/**
 * Builds the transaction that burns as many of the provider's shares as the pool's minimum balances allow, at the best block.
 * Throws a `RangeError` if nothing can be taken out.
 */
export async function removeAllLiquidity(
  api: ApiPromise,
  provider: string,
  asset1: AssetKind,
  asset2: AssetKind,
  { slippageBps = SLIPPAGE_BPS, to = provider }: RemovalOptions = {},
): Promise<Removal> {
  if (!Number.isInteger(slippageBps) || slippageBps < 0 || slippageBps > WHOLE_BPS) {
    throw new RangeError(`slippageBps must be a whole number from 0 to ${WHOLE_BPS}`);
  }
  const remove = needed(api.tx.assetConversion?.removeLiquidity, 'assetConversion.removeLiquidity');
  const pool = await readPool(await api.at(await api.rpc.chain.getBlockHash()), provider, asset1, asset2);
  const shares = mostShares(pool);
  const amounts: Removal['amounts'] = [payout(pool, pool.sides[0], shares), payout(pool, pool.sides[1], shares)];
  if (amounts.includes(0n)) throw new RangeError('the pool can pay nothing of one asset for these shares');
  const least = amounts.map((amount) => amount - (amount * BigInt(slippageBps)) / BigInt(WHOLE_BPS));
  return { tx: remove(asset1, asset2, shares, ...least, to), shares, amounts };
}
