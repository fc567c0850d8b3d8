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
}

/** The method that ends a subscription of the legacy JSON-RPC, which is all that polkadot.js uses. */
const cancelMethod = (method: string) =>
  method === 'author_submitAndWatchExtrinsic' ? 'author_unwatchExtrinsic' : method.replace('_subscribe', '_unsubscribe');

/**
 * Gives polkadot.js one entry at a time, and never another node: a fee estimate or a dry run shows
 * the transaction, and reads decide what is signed.
 */
export class Provider implements ProviderInterface {
  readonly hasSubscriptions = true;
  readonly isClonable = false;
  readonly #feeds = new Map<number, Feed>();
  readonly #stopListening: () => void;
  #nextId = 1;
  #calls = 0;

  /** `usable` are the entries, less those on which polkadot.js could not start. */
  constructor(
    nodes: Nodes,
    private readonly entries: Entries,
    private readonly usable: readonly Link[],
  ) {
    this.#stopListening = nodes.onChange(() => this.#resubscribe());
  }

  get isConnected(): boolean {
    return this.usable.some(({ state }) => state === 'up');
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
    return this.#route((link) => link.call(method, params)) as Promise<T>;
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
    await this.#route(async (link) => {
      feed.subscription = await link.subscribe(method, params, cancelMethod(method), (value) => callback(null, value));
      if (!this.#feeds.has(id)) feed.subscription.cancel();
    });
  }

  /** Opens again what was lost. */
  #resubscribe(): void {
    if (!this.isConnected) return;
    for (const [id, feed] of this.#feeds) {
      const lost = feed.subscription;
      if (!lost || lost.live) continue;
      // As with WsProvider, a transaction is not sent again.
      if (feed.method.startsWith('author_')) {
        this.#feeds.delete(id);
        continue;
      }
      feed.subscription = undefined;
      this.#open(id, feed).catch(() => (feed.subscription = lost));
    }
  }

  /** Waits for an entry, and asks again if the connection ends. Unlike `Nodes.ask`, it takes a node's error for the answer. */
  async #route<T>(action: (link: Link) => Promise<T>): Promise<T> {
    if (this.#calls >= MAX_CALLS) throw new FairlaneError('overloaded', 'too many open requests');
    const { timeoutMs, waitMs } = this.entries;
    const deadline = performance.now() + waitMs;
    /** When each entry first lost this call. After its time, the other entries go first. */
    const lost = new Map<Link, number>();
    const hasTime = (link: Link) => performance.now() - (lost.get(link) ?? Infinity) < timeoutMs;
    this.#calls++;
    try {
      do {
        const others = this.usable.filter((link) => hasTime(link) && !this.entries.isGone(link));
        const link = await this.entries.choose(others.some(({ state }) => state === 'up') ? others : this.usable, deadline);
        if (!link) break;
        try {
          return await action(link);
        } catch (error) {
          if (!isKind(error, 'unreachable')) throw error;
          if (!lost.has(link)) lost.set(link, performance.now());
        }
      } while (performance.now() < deadline);
    } finally {
      this.#calls--;
    }
    const fate = lost.size ? 'An entry may have received the call' : 'No node was given the call';
    const troubles = this.usable.map(({ url, trouble }) => `${url}: ${trouble}`);
    throw new FairlaneError('unreachable', `no trusted entry answered within ${waitMs} ms. ${fate}. ${troubles.join('; ')}`);
  }
}
