import type { Link } from './link.js';
import type { Nodes } from './nodes.js';

/**
 * Hears when each node finalizes a block. A node holds back the `finalized` of a transaction's watch,
 * and not its finalized heads. There is one subscription for each connection, and it is open from the
 * start: opening it for a transaction would tell every node that one is coming.
 */
export class Finality {
  /** One for each `send` that is under way. */
  readonly #listeners = new Set<(link: Link) => void>();
  readonly #subscribedOn = new Map<Link, number>();

  constructor(nodes: Nodes) {
    const subscribeAll = () => nodes.up.forEach((link) => this.#subscribe(link));
    nodes.onChange(subscribeAll);
    subscribeAll();
  }

  /** Calls `listener` with each node that has finalized a block, until the result is called. */
  onHead(listener: (link: Link) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #subscribe(link: Link): void {
    if (this.#subscribedOn.get(link) === link.connections) return;
    this.#subscribedOn.set(link, link.connections);
    const heard = () => this.#listeners.forEach((listener) => listener(link));
    // A node that refuses the subscription is still polled.
    link.subscribe('chain_subscribeFinalizedHeads', [], 'chain_unsubscribeFinalizedHeads', heard).catch(() => undefined);
  }
}
