// What the page knows of the chain, refreshed from one node at a time.
import { isKind } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import { statusAt } from '../../src/queries.js';
import type { Status } from '../../src/types.js';
import { chainAt, type Chain } from './chain.js';
import { contentsAt, type Contents } from './contents.js';
import { Landmark } from './landmark.js';
import { ifServed } from './standard.js';

const KEPT_BLOCKS = 120;
/** Blocks that one refresh fetches, the newest first. */
const FETCHED_BLOCKS = 16;
export const KEPT_SAMPLES = 40;

export class Feed {
  chain: Chain | undefined;
  status: Status | undefined;
  /** For each lane, how many microblocks it gained each time that a new best block was seen. */
  growth: number[][] = [];
  #blocks = new Map<number, Contents>();
  /** The node cannot tell of blocks below this. */
  #oldest = 0;
  #source = '';
  readonly #landmark = new Landmark();
  readonly #listeners: (() => void)[] = [];

  /** The newest first. */
  get blocks(): Contents[] {
    return [...this.#blocks.values()].sort((a, b) => b.number - a.number);
  }

  /** Calls `listener` when the nodes turn out to run another chain than before. */
  onNewChain(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async refresh(link: Link): Promise<void> {
    if (await ifServed(this.#landmark.hasChanged(link))) {
      this.#forget();
      for (const listener of this.#listeners) listener();
    }
    await this.#identify(link);
    const status = await statusAt(link);
    this.#sample(status);
    this.status = status;
    await this.#fetchBlocks(link, status);
  }

  /** Starts afresh on each connection: another node may have another spec, and more or less history. */
  async #identify(link: Link): Promise<void> {
    const source = `${link.url} ${link.connections}`;
    if (source === this.#source) return;
    this.chain = await chainAt(link);
    this.#forget();
    this.#source = source;
  }

  #forget(): void {
    this.status = undefined;
    this.growth = [];
    this.#blocks.clear();
    this.#oldest = 0;
    this.#source = '';
  }

  #sample(next: Status): void {
    const last = this.status;
    if (!last || last.set !== next.set) {
      this.growth = [];
    } else if (last.block.hash !== next.block.hash) {
      this.growth = next.lanes.map(({ position }, index) => {
        const gain = Math.max(0, position - (last.lanes[index]?.position ?? position));
        return [...(this.growth[index] ?? []), gain].slice(-KEPT_SAMPLES);
      });
    }
  }

  async #fetchBlocks(link: Link, { block: { number: best }, historyFrom }: Status): Promise<void> {
    const first = Math.max(1, historyFrom, this.#oldest, best - KEPT_BLOCKS + 1);
    for (const number of this.#blocks.keys()) {
      if (number < first || number > best) this.#blocks.delete(number);
    }
    // A block that is not finalized may be replaced.
    const wanted = Array.from({ length: Math.max(0, best - first + 1) }, (_, age) => best - age)
      .filter((number) => !this.#blocks.get(number)?.finalized)
      .sort((a, b) => Number(this.#blocks.has(a)) - Number(this.#blocks.has(b)));
    const stale = wanted.filter((number) => this.#blocks.has(number));
    const chosen = new Set([...wanted.slice(0, FETCHED_BLOCKS), ...stale.slice(0, FETCHED_BLOCKS / 2), ...stale.slice(-FETCHED_BLOCKS / 2)]);
    const fetch = async (number: number) => {
      try {
        const block = await contentsAt(link, number, this.#blocks.get(number));
        if (block) this.#blocks.set(number, block);
      } catch (error) {
        if (!isKind(error, 'pruned', 'unsupported')) throw error;
        this.#oldest = Math.max(this.#oldest, number + 1);
      }
    };
    await Promise.all([...chosen].map(fetch));
  }
}
