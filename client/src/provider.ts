import type { ApiOptions } from '@polkadot/api/types';
import { FairlaneError, isKind } from './errors.js';
import type { Link, Subscription } from './link.js';
import type { Nodes } from './nodes.js';

type ProviderInterface = NonNullable<ApiOptions['provider']>;
type Callback = (error: Error | null, value: unknown) => void;

const MAX_SUBSCRIPTIONS = 1024;

interface Entry {
  method: string;
  params: unknown[];
  callback: Callback;
  /** Missing while it is being opened. */
  subscription?: Subscription | undefined;
}

/** The method that ends a subscription of the legacy JSON-RPC, which is all that polkadot.js uses. */
const cancelMethod = (method: string) =>
  method === 'author_submitAndWatchExtrinsic' ? 'author_unwatchExtrinsic' : method.replace('_subscribe', '_unsubscribe');

/** Gives polkadot.js one node at a time, and moves its calls and subscriptions when that one fails. */
export class Provider implements ProviderInterface {
  readonly hasSubscriptions = true;
  readonly isClonable = false;
  readonly #entries = new Map<number, Entry>();
  readonly #stopListening: () => void;
  #nextId = 1;

  constructor(private readonly nodes: Nodes) {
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
    for (const { subscription } of this.#entries.values()) subscription?.cancel();
    this.#entries.clear();
    return Promise.resolve();
  }

  /** There are no events: polkadot.js is not to notice a change of node. */
  on(): () => void {
    return () => undefined;
  }

  send<T>(method: string, params: unknown[]): Promise<T> {
    return this.#onAnyNode((link) => link.call(method, params)) as Promise<T>;
  }

  async subscribe(_type: string, method: string, params: unknown[], callback: Callback): Promise<number> {
    if (this.#entries.size >= MAX_SUBSCRIPTIONS) throw new FairlaneError('overloaded', 'too many subscriptions');
    const id = this.#nextId++;
    const entry = { method, params, callback };
    this.#entries.set(id, entry);
    try {
      await this.#open(id, entry);
    } catch (error) {
      // After `disconnect` the entry is gone, and polkadot.js would only log the error.
      if (this.#entries.delete(id)) throw error;
    }
    return id;
  }

  unsubscribe(_type: string, _method: string, id: number | string): Promise<boolean> {
    this.#entries.get(Number(id))?.subscription?.cancel();
    return Promise.resolve(this.#entries.delete(Number(id)));
  }

  async #open(id: number, entry: Entry): Promise<void> {
    const { method, params, callback } = entry;
    entry.subscription = await this.#onAnyNode((link) =>
      link.subscribe(method, params, cancelMethod(method), (value) => callback(null, value)),
    );
    if (!this.#entries.has(id)) entry.subscription.cancel();
  }

  #resubscribe(): void {
    for (const [id, entry] of this.#entries) {
      const lost = entry.subscription;
      if (!lost || lost.live || !this.isConnected) continue;
      // As with WsProvider, a transaction is not sent again.
      if (entry.method.startsWith('author_')) {
        this.#entries.delete(id);
        continue;
      }
      entry.subscription = undefined;
      this.#open(id, entry).catch(() => (entry.subscription = lost));
    }
  }

  /** Unlike `Nodes.ask`, it takes a node's error for the answer. */
  async #onAnyNode<T>(action: (link: Link) => Promise<T>): Promise<T> {
    for (let tries = this.nodes.links.length; ; tries--) {
      const link = this.nodes.preferred;
      if (this.nodes.closed) throw new FairlaneError('closed', 'the client is closed');
      if (!link || !tries) throw new FairlaneError('unreachable', 'no node can be reached');
      try {
        return await action(link);
      } catch (error) {
        if (!isKind(error, 'unreachable')) throw error;
        this.nodes.demote(link);
      }
    }
  }
}
