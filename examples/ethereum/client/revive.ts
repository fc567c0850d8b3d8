// What the runtime offers for Ethereum, with types.
import type { ApiPromise } from '@polkadot/api';
import type { ApiDecoration } from '@polkadot/api/types';
import { concat, isAddress, isHex, numberToHex, type Address, type Hex } from 'viem';

/** The chain as of one block. */
export type State = ApiDecoration<'promise'>;

/** polkadot.js gives a small integer as a number, and a large one in hex. */
export type Integer = number | Hex;

/** An error with one of the codes of Ethereum's JSON-RPC. */
export class RpcError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly data?: Hex,
  ) {
    super(message);
  }
}

export const quantity = (value: Integer | bigint): Hex => numberToHex(BigInt(value));

export function asHex(value: unknown, what: string): Hex {
  if (!isHex(value)) throw new RpcError(-32602, `${what} must be hex`);
  return value;
}

export function asHash(value: unknown): Hex {
  if (!isHex(value) || value.length !== 66) throw new RpcError(-32602, 'a hash must be 32 bytes of hex');
  return value.toLowerCase() as Hex;
}

export function asAddress(value: unknown): Address {
  if (typeof value !== 'string' || !isAddress(value, { strict: false })) {
    throw new RpcError(-32602, 'an address must be 20 bytes of hex');
  }
  return value;
}

/** The 32-byte account that an Ethereum key signs for. */
export const accountOf = (address: Address): Hex => concat([address, `0x${'ee'.repeat(12)}`]);

/** The unsigned extrinsic that carries a signed Ethereum transaction. */
export function wrap(api: ApiPromise, signed: Hex) {
  const transact = api.tx.revive?.ethTransact;
  if (!transact) throw new Error('this chain has no pallet Revive');
  return transact(signed);
}

interface Answer<Output> {
  v1?: Output;
  ok?: { v1: Output };
  err?: { data?: Hex; message?: string };
}

/** Calls the first version of a method of `ReviveApi`. */
export async function ask<Output>(state: State, method: string, input: object | null = null): Promise<Output> {
  const call = state.call.reviveApi?.[`${method}Versioned`];
  if (!call) throw new Error(`this chain's ReviveApi has no ${method}`);
  const { v1, ok, err } = (await call({ V1: input })).toJSON() as Answer<Output>;
  const output = v1 ?? ok?.v1;
  if (output !== undefined) return output;
  if (err?.data !== undefined) throw new RpcError(3, 'execution reverted', err.data);
  throw new RpcError(-32000, err?.message ?? `${method} has failed`);
}

export interface EthereumBlock {
  hash: Hex;
  parentHash: Hex;
  miner: Address;
  number: Integer;
  timestamp: Integer;
  baseFeePerGas: Integer;
  gasLimit: Integer;
  gasUsed: Integer;
  transactions: { hashes: Hex[] };
}

export async function ethereumBlock(state: State): Promise<EthereumBlock> {
  return (await ask<{ block: EthereumBlock }>(state, 'ethBlock')).block;
}
