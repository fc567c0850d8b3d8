// The calls and results of the blocks that the page has been asked about.
import { isKind, messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import type { Hex } from '../../src/types.js';
import type { Decoded } from './decode.js';
import type { Feed } from './feed.js';

const KEPT_BLOCKS = 8;
/** For how long a block that could not be read is left alone. */
const RETRY_MS = 5000;

/** What was found, or why nothing was. Neither while the block is being read. */
export interface Reading<T> {
  value?: T | undefined;
  trouble?: string;
}

interface Entry extends Reading<Decoded> {
  retryAt: number;
}

export class Results {
  readonly #entries = new Map<Hex, Entry>();

  constructor(
    private readonly nodes: Nodes,
    private readonly feed: Feed,
  ) {}

  /** What `pick` finds in a block, as far as that is known now. It starts to read the block if need be. */
  peek<T>(blockHash: Hex, pick: (block: Decoded) => T | undefined): Reading<T> {
    const { value, trouble } = this.#entry(blockHash);
    if (!value) return trouble === undefined ? {} : { trouble };
    try {
      const found = pick(value);
      return found === undefined ? { trouble: 'The block does not have it.' } : { value: found };
    } catch (error) {
      return { trouble: quote(messageOf(error)) };
    }
  }

  #entry(blockHash: Hex): Entry {
    const entry = this.#entries.get(blockHash) ?? { retryAt: 0 };
    // The one that was used longest ago comes first, and goes.
    this.#entries.delete(blockHash);
    this.#entries.set(blockHash, entry);
    for (const old of [...this.#entries.keys()].slice(0, -KEPT_BLOCKS)) this.#entries.delete(old);
    const { chain } = this.feed;
    if (chain && entry.retryAt <= performance.now()) void this.#fill(entry, blockHash, chain.ss58Format);
    return entry;
  }

  async #fill(entry: Entry, blockHash: Hex, ss58Format: number): Promise<void> {
    entry.retryAt = Infinity;
    try {
      const { decodeBlock } = await import('./decode.js');
      entry.value = await this.nodes.ask((link) => decodeBlock(link, blockHash, ss58Format));
    } catch (error) {
      const isPruned = isKind(error, 'pruned') || /State already discarded/.test(messageOf(error));
      entry.trouble = isPruned ? 'The nodes have pruned that block. One with --state-pruning archive keeps it.' : quote(messageOf(error));
      entry.retryAt = performance.now() + RETRY_MS;
    }
  }
}
