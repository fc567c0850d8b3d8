// Answers Ethereum's JSON-RPC from a Fairlane node, for as much as sending and reading need.
import type { ApiPromise, WsProvider } from '@polkadot/api';
import { encodeAddress } from '@polkadot/util-crypto';
import { keccak256, type Hex } from 'viem';
import { History } from './history.js';
import { receiptAt } from './receipt.js';
import { accountOf, asAddress, asHash, asHex, ask, ethereumBlock, quantity, RpcError, wrap, type Integer, type State } from './revive.js';

const TAGS: unknown[] = [undefined, 'latest', 'pending', 'safe', 'finalized'];

/** The input of a dry run. It runs at the base fee and with the sender's next nonce. */
function dryRun(call: unknown) {
  if (typeof call !== 'object' || !call) throw new RpcError(-32602, 'a call must be an object');
  const { from, to, value, gas, data, input = data } = call as Record<string, unknown>;
  const number = (field: unknown, what: string) => (field ? BigInt(asHex(field, what)) : null);
  const tx = {
    from: from ? asAddress(from) : null,
    to: to ? asAddress(to) : null,
    value: number(value, 'value'),
    gas: number(gas, 'gas'),
    input: { input: asHex(input ?? '0x', 'data') },
  };
  return { tx };
}

/** An EIP-1193 provider. Each tag, such as `latest`, means the last final block, so no answer is ever undone. */
export class Provider {
  readonly #api: ApiPromise;
  readonly #socket: WsProvider;
  readonly #history: History;

  /** `socket` is the one that `api` uses. */
  constructor(api: ApiPromise, socket: WsProvider) {
    this.#api = api;
    this.#socket = socket;
    this.#history = new History(api);
  }

  async request({ method, params = [] }: { method: string; params?: unknown }): Promise<unknown> {
    if (!Array.isArray(params)) throw new RpcError(-32602, 'params must be a list');
    const [first, second] = params as unknown[];
    switch (method) {
      case 'eth_chainId':
        return quantity(this.#api.consts.revive?.chainId?.toJSON() as Integer);
      case 'eth_blockNumber':
        return quantity(await this.#lastFinal());
      case 'eth_getBlockByNumber':
        if (second) throw new RpcError(-32602, 'a block comes with the hashes of its transactions only');
        return this.#block(first);
      case 'eth_gasPrice':
        return this.#number('latest', 'gasPrice', 'gasPrice');
      case 'eth_maxPriorityFeePerGas':
        return '0x0';
      case 'eth_getBalance':
        return this.#number(second, 'balance', 'balance', { address: asAddress(first) });
      case 'eth_getTransactionCount':
        if (second !== 'pending') return this.#number(second, 'nonce', 'nonce', { address: asAddress(first) });
        return quantity(await this.#socket.send<number>('system_accountNextIndex', [encodeAddress(accountOf(asAddress(first)))]));
      case 'eth_estimateGas':
        return this.#number(second, 'ethEstimateGas', 'gasEstimate', dryRun(first));
      case 'eth_call':
        return (await ask<{ transactInfo: { data: Hex } }>(await this.#state(second), 'ethTransact', dryRun(first))).transactInfo.data;
      case 'eth_sendRawTransaction':
        return this.#send(asHex(first, 'a transaction'));
      case 'eth_getTransactionReceipt': {
        const turn = (await this.#history.find(asHash(first)))?.turn;
        return turn ? receiptAt(this.#api, turn) : null;
      }
      // The node's receipt, by the Ethereum hash.
      case 'fairlane_receipt': {
        const sighting = await this.#history.find(asHash(first));
        return sighting ? this.#socket.send('fairlane_receipt', [sighting.extrinsicHash]) : null;
      }
      default:
        throw new RpcError(-32601, `${method} is not supported`);
    }
  }

  async #send(signed: Hex): Promise<Hex> {
    const extrinsic = wrap(this.#api, signed);
    await this.#socket.send('author_submitExtrinsic', [extrinsic.toHex()]);
    this.#history.note(extrinsic);
    return keccak256(signed);
  }

  async #lastFinal(): Promise<number> {
    const { chain } = this.#api.rpc;
    return (await chain.getHeader(await chain.getFinalizedHead())).number.toNumber();
  }

  async #isAhead(tag: unknown): Promise<boolean> {
    return !TAGS.includes(tag) && Number(asHex(tag, "a block's number")) > (await this.#lastFinal());
  }

  async #state(tag: unknown): Promise<State> {
    if (await this.#isAhead(tag)) throw new RpcError(-32001, 'that block is not final yet');
    const { chain } = this.#api.rpc;
    return this.#api.at(await (TAGS.includes(tag) ? chain.getFinalizedHead() : chain.getBlockHash(Number(tag))));
  }

  /** The integer `field` of what a method of `ReviveApi` returns. */
  async #number<Field extends string>(tag: unknown, method: string, field: Field, input?: object): Promise<Hex> {
    return quantity((await ask<Record<Field, Integer>>(await this.#state(tag), method, input))[field]);
  }

  async #block(tag: unknown) {
    if (await this.#isAhead(tag)) return null;
    const { hash, parentHash, miner, transactions, ...block } = await ethereumBlock(await this.#state(tag));
    const integers = (['number', 'timestamp', 'baseFeePerGas', 'gasLimit', 'gasUsed'] as const).map((name) => [name, quantity(block[name])] as const);
    return { hash, parentHash, miner, transactions: transactions.hashes, ...Object.fromEntries(integers) };
  }
}
