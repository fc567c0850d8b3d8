import { FairlaneError } from './errors.js';
import type { Link } from './link.js';
import type { Nodes } from './nodes.js';

/** Transactions wait for an entry, so one that comes back must be found soon. */
const MAX_RETRY_MS = 500;

/** The nodes that the user trusts to read a transaction before its place is fixed, and to say what is signed. */
export class Entries {
  readonly links: readonly Link[];

  constructor(
    private readonly nodes: Nodes,
    urls: readonly string[],
    readonly timeoutMs: number,
    /** How long polkadot.js waits for any entry. */
    readonly waitMs: number,
  ) {
    const linkTo = (url: string) => {
      const link = URL.canParse(url) && nodes.links.find((other) => new URL(other.url).href === new URL(url).href);
      if (!link) throw new RangeError(`the entry ${url} is not one of the nodes`);
      return link;
    };
    this.links = [...new Set(urls.map(linkTo))];
    if (!this.links.length) throw new RangeError('give at least one entry');
    for (const link of this.links) link.maxRetryMs = MAX_RETRY_MS;
  }

  /** Whether it has been away for all of its time. */
  isGone(link: Link): boolean {
    return link.awayMs >= this.timeoutMs;
  }

  /**
   * The first of `candidates` that is not gone, once it is up. If all are gone, the first to come back.
   * At `deadline` it takes any that is up, or gives up.
   */
  async choose(candidates: readonly Link[], deadline: number): Promise<Link | undefined> {
    for (;;) {
      if (this.nodes.closed) throw new FairlaneError('closed', 'the client is closed');
      const leftMs = deadline - performance.now();
      if (leftMs <= 0 || !candidates.length) return candidates.find(({ state }) => state === 'up');
      const entry = candidates.find((link) => !this.isGone(link));
      if (entry?.state === 'up') return entry;
      await this.nodes.nextChange(Math.min(leftMs, entry ? this.timeoutMs - entry.awayMs : leftMs));
    }
  }
}
