import type { Link } from './link.js';
import type { Nodes } from './nodes.js';

/** An entry that comes back must be found well within its time. */
const MAX_RETRY_MS = 500;

/** The nodes that the user trusts to read a transaction before its place is fixed. */
export class Entries {
  readonly links: readonly Link[];

  constructor(
    private readonly nodes: Nodes,
    urls: readonly string[],
    readonly timeoutMs: number,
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
   * The first entry that is not gone, once it is up. Only if there is none, another node that is up.
   * With no node up at all there is nobody to keep out, and it does not wait.
   */
  async choose(skip: (link: Link) => boolean): Promise<Link | undefined> {
    while (this.nodes.preferred) {
      const entry = this.links.find((link) => !skip(link) && !this.isGone(link));
      if (!entry) return this.nodes.up.find((link) => !skip(link));
      if (entry.state === 'up') return entry;
      await this.nodes.nextChange(this.timeoutMs - entry.awayMs);
    }
    return undefined;
  }
}
