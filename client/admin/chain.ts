// One node, and typed access to what the tool reads from it. State is the best block's, which moves while finality does not.
import { ApiPromise, WsProvider } from '@polkadot/api';
import type { SubmittableExtrinsic } from '@polkadot/api/promise/types';
import type { ApiOptions } from '@polkadot/api/types';
import type { Bytes, Option, u8 } from '@polkadot/types';
import type { AccountInfo } from '@polkadot/types/interfaces';
import type { Codec, ITuple } from '@polkadot/types/types';
import { encodeAddress } from '@polkadot/util-crypto';
import type { Account } from './accounts.js';
import { BadInput, NoAnswer, Refused } from './failure.js';

export type Hex = `0x${string}`;
export type Transaction = SubmittableExtrinsic;
export type Call = Transaction['method'];

export interface Token {
  symbol: string;
  decimals: number;
}

export interface Head {
  number: number;
  hash: Hex;
}

export interface RawBlock {
  header: { number: Hex; parentHash: Hex };
  extrinsics: Hex[];
}

const CONNECT_MS = 30_000;
const PAGE = 500;

export const accountOf = (id: Codec): Account => encodeAddress(id.toU8a());

export class Chain {
  private constructor(
    readonly api: ApiPromise,
    readonly provider: WsProvider,
    /** Rejects when the connection ends. */
    readonly lost: Promise<never>,
  ) {}

  static async connect(url: string): Promise<Chain> {
    const socket = url.replace(/^http/, 'ws');
    if (!/^wss?:\/\//.test(socket) || !URL.canParse(socket)) throw new BadInput(`"${url}" is not a node's URL, such as ws://127.0.0.1:9944`);
    const provider = new WsProvider(socket, false);
    const lost = new Promise<never>((_, reject) => provider.on('disconnected', () => reject(new NoAnswer(`no connection to the node at ${url}`))));
    const late = new Promise<never>((_, reject) => setTimeout(() => reject(new NoAnswer(`the node at ${url} does not answer`)), CONNECT_MS));
    const api = new ApiPromise({ provider: provider as NonNullable<ApiOptions['provider']>, noInitWarn: true });
    await Promise.race([Promise.all([api.isReadyOrError, provider.connect()]), lost, late]).catch((error: unknown) => {
      throw error instanceof Error ? error : new NoAnswer(`no connection to the node at ${url}`);
    });
    return new Chain(api, provider, lost);
  }

  /** Without polkadot.js's decoding, which needs a block's state. */
  rpc<T>(method: string, ...params: unknown[]): Promise<T> {
    return this.provider.send<T>(method, params);
  }

  async best(): Promise<Head> {
    return this.#head(await this.rpc<Hex>('chain_getBlockHash'));
  }

  async finalized(): Promise<Head> {
    return this.#head(await this.rpc<Hex>('chain_getFinalizedHead'));
  }

  async #head(hash: Hex): Promise<Head> {
    return { hash, number: Number((await this.rpc<RawBlock['header']>('chain_getHeader', hash)).number) };
  }

  async block(hash: Hex): Promise<RawBlock | undefined> {
    return (await this.rpc<{ block: RawBlock } | null>('chain_getBlock', hash))?.block;
  }

  /** Names are `pallet.item`, as polkadot.js spells them. */
  has(storage: string): boolean {
    return !!lookUp(this.api.query, storage);
  }

  read<T extends Codec>(storage: string, ...keys: unknown[]): Promise<T> {
    return need(this.api.query, storage)<T>(...keys);
  }

  /** Each entry of a map that begins with `keys`, as its last key and its value. */
  async *entries<T extends Codec>(storage: string, ...keys: unknown[]): AsyncGenerator<[Codec, T]> {
    for (let startKey: Hex | undefined; ; ) {
      const page = await need(this.api.query, storage).entriesPaged<Option<T>>({ args: keys, pageSize: PAGE, ...(startKey && { startKey }) });
      for (const [key, value] of page) {
        const last = key.args.at(-1);
        if (last && value.isSome) yield [last, value.unwrap()];
        startKey = key.toHex();
      }
      if (page.length < PAGE) return;
    }
  }

  call(name: string, ...args: unknown[]): Transaction {
    return need(this.api.tx, name)(...args);
  }

  argumentsOf(name: string): string[] {
    return need(this.api.tx, name).meta.args.map((argument) => argument.name.toString());
  }

  /** The next nonce by the chain alone, whatever is pending. */
  async nonceOf(account: Account): Promise<number> {
    return (await this.read<AccountInfo>('system.account', account)).nonce.toNumber();
  }

  admin(): Promise<Account | undefined> {
    return this.#account('sudo.key');
  }

  registrar(): Promise<Account | undefined> {
    return this.#account('members.registrar');
  }

  async #account(storage: string): Promise<Account | undefined> {
    const id = this.has(storage) ? (await this.read<Option<Codec>>(storage)).unwrapOr(undefined) : undefined;
    return id && accountOf(id);
  }

  /** As the runtime has it, which is what the metadata's hash includes. */
  async token(): Promise<Token> {
    const stored = await this.read<Option<ITuple<[Bytes, u8]>>>('token.description');
    if (stored.isNone) return { symbol: 'FAIR', decimals: 12 };
    const [symbol, decimals] = stored.unwrap();
    return { symbol: symbol.toUtf8(), decimals: decimals.toNumber() };
  }
}

function lookUp<T>(pallets: Record<string, Record<string, T>>, name: string): T | undefined {
  const [pallet = '', item = '', ...rest] = name.split('.');
  const items = Object.hasOwn(pallets, pallet) ? pallets[pallet] : undefined;
  return items && !rest.length && Object.hasOwn(items, item) ? items[item] : undefined;
}

function need<T>(pallets: Record<string, Record<string, T>>, name: string): T {
  const found = lookUp(pallets, name);
  if (!found) throw new Refused(`this chain's runtime has no ${name}`);
  return found;
}
