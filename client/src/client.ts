import { ApiPromise } from '@polkadot/api';
import type { ApiOptions } from '@polkadot/api/types';
import { Entries } from './entries.js';
import { FairlaneError, messageOf, quote } from './errors.js';
import { Events } from './events.js';
import { Finality } from './finality.js';
import type { Link } from './link.js';
import { Nodes } from './nodes.js';
import { Provider } from './provider.js';
import { blockAt, findReceipt, statusAt } from './queries.js';
import { send, type Network, type SendOptions } from './send.js';
import { isHash } from './shape.js';
import { transactionOf } from './transaction.js';
import type { Block, Hex, Outcome, Receipt, Status } from './types.js';

const REQUEST_TIMEOUT_MS = 15_000;
const SEND_TIMEOUT_MS = 300_000;
/** Time for a microblock to cross the world, for some missed slots of a second, and for a poll. */
const ENTRY_TIMEOUT_MS = 5000;
/** Time for a restart. polkadot.js's own provider waits as long for an answer. */
const ENTRY_WAIT_MS = 60_000;
const CONNECT_GRACE_MS = 500;
const MAX_TIMER_MS = 2 ** 31 - 1;
/** Each takes one of the 1024 subscriptions that a node allows a connection. */
const MAX_SENDS = 1000;

export interface ConnectOptions {
  /** The nodes, out of `urls`, that may read a transaction. They are tried in turn. The default is the first URL. */
  entries?: readonly string[];
  /** How long an entry may be away, or keep a transaction off the chain, before the next entry is tried. The default is 5 seconds. */
  entryTimeoutMs?: number;
  /** How long `connect` and the calls of `api` wait while no entry can be reached. The default is a minute. */
  entryWaitMs?: number;
  /** The default for the option of `send`. */
  sendToAll?: boolean;
  /** How many of the nodes may lie. The default is the most that is below a third. */
  maxFaulty?: number;
  /** A node that takes longer to connect or to answer counts as down. The default is 15 seconds. */
  requestTimeoutMs?: number;
  /** Passed on to `ApiPromise`. */
  api?: Omit<ApiOptions, 'provider' | 'source'>;
}

type HexLike = string | { toHex(): string };

const hexOf = (value: HexLike) => (typeof value === 'string' ? value : value.toHex());

function whole(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be a whole number from ${min} to ${max}`);
}

/** The string `'false'`, as from an environment variable, must not give a body away. */
function flag(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw new TypeError(`${name} must be true or false`);
}

/** Tries one entry after another, since one may give metadata that polkadot.js cannot read. */
async function createApi(nodes: Nodes, entries: Entries, options: ConnectOptions['api']): Promise<ApiPromise> {
  const failures = new Map<Link, string>();
  // With no node up at all, the addresses are more likely wrong than the entry restarting.
  const deadline = performance.now() + (nodes.preferred ? entries.waitMs : 0);
  for (;;) {
    const usable = entries.links.filter((link) => !failures.has(link));
    const link = await entries.choose(usable, deadline);
    if (!link) break;
    const api = new ApiPromise({ noInitWarn: true, ...options, provider: new Provider(nodes, entries, usable) });
    try {
      return await api.isReadyOrError;
    } catch (error) {
      failures.set(link, quote(messageOf(error)));
      nodes.demote(link);
      await api.disconnect();
    }
  }
  const reasons = entries.links.map((link) => `${link.url}: ${failures.get(link) ?? link.trouble}`);
  throw new FairlaneError('unreachable', `no trusted entry could be used. ${reasons.join('; ')}`);
}

/** A connection to several nodes of one chain: its validators, for the most protection. */
export class Fairlane {
  /** polkadot.js on an entry, and never on another node: to build and sign transactions and to read state. */
  readonly api: ApiPromise;
  readonly #nodes: Nodes;
  readonly #network: Network;
  readonly #sendToAll: boolean;
  #sends = 0;

  private constructor(api: ApiPromise, network: Network, sendToAll: boolean) {
    this.api = api;
    this.#nodes = network.nodes;
    this.#network = network;
    this.#sendToAll = sendToAll;
  }

  /** Needs one entry that works. The other nodes are dialled until `close`. */
  static async connect(urls: readonly string[], options: ConnectOptions = {}): Promise<Fairlane> {
    const timeoutMs = whole('requestTimeoutMs', options.requestTimeoutMs ?? REQUEST_TIMEOUT_MS, 1, MAX_TIMER_MS);
    const entryTimeoutMs = whole('entryTimeoutMs', options.entryTimeoutMs ?? ENTRY_TIMEOUT_MS, 1, MAX_TIMER_MS);
    const entryWaitMs = whole('entryWaitMs', options.entryWaitMs ?? ENTRY_WAIT_MS, 1, MAX_TIMER_MS);
    const sendToAll = flag('sendToAll', options.sendToAll ?? false);
    const nodes = new Nodes(urls, timeoutMs);
    try {
      const others = nodes.links.length - 1;
      const maxFaulty = whole('maxFaulty', options.maxFaulty ?? Math.floor(others / 3), 0, others);
      const entries = new Entries(nodes, options.entries ?? urls.slice(0, 1), entryTimeoutMs, entryWaitMs);
      const finality = new Finality(nodes);
      await nodes.firstTries(CONNECT_GRACE_MS);
      const api = await createApi(nodes, entries, options.api);
      return new Fairlane(api, { nodes, entries, maxFaulty, finality, events: new Events(nodes, maxFaulty, api.registry) }, sendToAll);
    } catch (error) {
      nodes.close();
      throw error;
    }
  }

  /**
   * Gives a signed transaction to an entry, and waits for one if all are away. Resolves when enough
   * nodes agree on its end, or as `dropped` if no entry came within `timeoutMs`. A call that
   * failed is `executed` too: see `success`.
   */
  async send(signed: HexLike, options: SendOptions = {}): Promise<Outcome> {
    const timeoutMs = whole('timeoutMs', options.timeoutMs ?? SEND_TIMEOUT_MS, 1, MAX_TIMER_MS);
    const sendToAll = flag('sendToAll', options.sendToAll ?? this.#sendToAll);
    const bytes = hexOf(signed).toLowerCase() as Hex;
    if (!/^0x[\da-f]+$/.test(bytes) || bytes.length % 2) throw new TypeError('a transaction must be hexadecimal bytes');
    if (this.#nodes.closed) throw new FairlaneError('closed', 'the client is closed');
    if (this.#sends >= MAX_SENDS) throw new FairlaneError('overloaded', `${MAX_SENDS} transactions are on their way already`);
    const transaction = transactionOf(this.api.registry, bytes);
    this.#sends++;
    try {
      return await send(this.#network, transaction, { ...options, timeoutMs, sendToAll });
    } finally {
      this.#sends--;
    }
  }

  /** The receipt of the first node that knows the transaction. */
  async receipt(txHash: HexLike): Promise<Receipt> {
    const tx = hexOf(txHash);
    if (!isHash(tx)) throw new TypeError('a transaction hash is 0x and 64 hexadecimal digits');
    return findReceipt(this.#nodes, tx);
  }

  /** The lanes, the queue and the settings at one node's best block. */
  status(): Promise<Status> {
    return this.#nodes.ask(statusAt);
  }

  /** What a block released and executed, or null if no node has it yet. */
  async block(number: number): Promise<Block | null> {
    whole('a block number', number, 0, 2 ** 32 - 1);
    return this.#nodes.ask((link) => blockAt(link, number), (block) => block !== null);
  }

  /** Ends every connection and timer. A `send` that is under way rejects. */
  async close(): Promise<void> {
    const disconnected = this.api.disconnect();
    this.#nodes.close();
    await disconnected;
  }
}
