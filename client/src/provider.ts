import type { ApiOptions } from '@polkadot/api/types';
import type { Entries } from './entries.js';
import { FairlaneError, isKind } from './errors.js';
import type { Link, Subscription } from './link.js';
import type { Nodes } from './nodes.js';

type ProviderInterface = NonNullable<ApiOptions['provider']>;
type Callback = (error: Error | null, value: unknown) => void;

const MAX_SUBSCRIPTIONS = 1024;
const MAX_CALLS = 8192;

interface Feed {
  method: string;
  params: unknown[];
  callback: Callback;
  /** Missing while it is being opened. */
  subscription?: Subscription | undefined;
  link?: Link;
}

/** The method that ends a subscription of the legacy JSON-RPC, which is all that polkadot.js uses. */
const cancelMethod = (method: string) =>
  method === 'author_submitAndWatchExtrinsic' ? 'author_unwatchExtrinsic' : method.replace('_subscribe', '_unsubscribe');

/** Whether a call is known to say nothing of a transaction. */
const isPlainRead = (method: string, [name]: unknown[]) =>
  method === 'state_call'
    ? /^(Metadata|Core)_(metadata|version)/.test(String(name))
    : /^(chain_|rpc_|state_(get|query|subscribe)|system_(chain|health|properties))/.test(method);

/**
 * Gives polkadot.js one node at a time. That is an entry unless all have failed: a fee estimate or
 * a dry run shows the transaction, and reads decide what is signed.
 */
export class Provider implements ProviderInterface {
  readonly hasSubscriptions = true;
  readonly isClonable = false;
  readonly #feeds = new Map<number, Feed>();
  readonly #stopListening: () => void;
  #nextId = 1;
  #calls = 0;

  /** polkadot.js could not start on the `unreadable` nodes. Plain reads avoid them. */
  constructor(
    private readonly nodes: Nodes,
    private readonly entries: Entries,
    private readonly unreadable: ReadonlySet<Link>,
  ) {
    this.#stopListening = nodes.onChange(() => this.#resubscribe());
  }

  get isConnected(): boolean {
    return this.nodes.preferred !== undefined;
  }

  clone(): never {
    throw new Error('this provider cannot be cloned');
  }

  connect(): Promise<void> {
    return Promise.resolve();
  }

  disconnect(): Promise<void> {
    this.#stopListening();
    for (const { subscription } of this.#feeds.values()) subscription?.cancel();
    this.#feeds.clear();
    return Promise.resolve();
  }

  /** There are no events: polkadot.js is not to notice a change of node. */
  on(): () => void {
    return () => undefined;
  }

  send<T>(method: string, params: unknown[]): Promise<T> {
    return this.#route(method, params, (link) => link.call(method, params)) as Promise<T>;
  }

  async subscribe(_type: string, method: string, params: unknown[], callback: Callback): Promise<number> {
    if (this.#feeds.size >= MAX_SUBSCRIPTIONS) throw new FairlaneError('overloaded', 'too many subscriptions');
    const id = this.#nextId++;
    const feed = { method, params, callback };
    this.#feeds.set(id, feed);
    try {
      await this.#open(id, feed);
    } catch (error) {
      // After `disconnect` the feed is gone, and polkadot.js would only log the error.
      if (this.#feeds.delete(id)) throw error;
    }
    return id;
  }

  unsubscribe(_type: string, _method: string, id: number | string): Promise<boolean> {
    this.#feeds.get(Number(id))?.subscription?.cancel();
    return Promise.resolve(this.#feeds.delete(Number(id)));
  }

  async #open(id: number, feed: Feed): Promise<void> {
    const { method, params, callback } = feed;
    await this.#route(method, params, async (link) => {
      feed.subscription = await link.subscribe(method, params, cancelMethod(method), (value) => callback(null, value));
      feed.link = link;
      if (!this.#feeds.has(id)) feed.subscription.cancel();
    });
  }

  /** Opens again what was lost, and brings back to an entry what had left it. */
  #resubscribe(): void {
    const hasEntry = this.entries.links.some((link) => link.state === 'up' && !this.unreadable.has(link));
    for (const [id, feed] of this.#feeds) {
      const old = feed.subscription;
      if (!old || !this.isConnected) continue;
      // As with WsProvider, a transaction is not sent again.
      if (feed.method.startsWith('author_')) {
        if (!old.live) this.#feeds.delete(id);
        continue;
      }
      if (old.live && (!hasEntry || this.entries.links.some((link) => link === feed.link))) continue;
      // The old one serves until the new one is open, as the entry may hang.
      feed.subscription = undefined;
      this.#open(id, feed).then(
        () => old.cancel(),
        () => (this.#feeds.has(id) ? (feed.subscription = old) : old.cancel()),
      );
    }
  }

  /** Unlike `Nodes.ask`, it takes a node's error for the answer. */
  async #route<T>(method: string, params: unknown[], action: (link: Link) => Promise<T>): Promise<T> {
    if (this.#calls >= MAX_CALLS) throw new FairlaneError('overloaded', 'too many open requests');
    const isPlain = isPlainRead(method, params);
    /** When each node first lost this call. An entry has its time to come back and answer. */
    const lost = new Map<Link, number>();
    const isSpent = (link: Link) => {
      const patience = this.entries.links.includes(link) ? this.entries.timeoutMs : 0;
      return (isPlain && this.unreadable.has(link)) || performance.now() - (lost.get(link) ?? Infinity) >= patience;
    };
    this.#calls++;
    try {
      for (;;) {
        const link = await this.entries.choose(isSpent);
        if (this.nodes.closed) throw new FairlaneError('closed', 'the client is closed');
        if (!link) throw new FairlaneError('unreachable', 'no node can be reached');
        try {
          return await action(link);
        } catch (error) {
          if (!isKind(error, 'unreachable')) throw error;
          if (!lost.has(link)) lost.set(link, performance.now());
          if (!this.entries.links.includes(link)) this.nodes.demote(link);
        }
      }
    } finally {
      this.#calls--;
    }
  }
}
