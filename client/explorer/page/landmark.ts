// Tells when another chain has taken the place of the one that the page has shown. The genesis cannot
// tell: a development chain starts again from the same one.
import type { Link } from '../../src/link.js';
import type { Hex } from '../../src/types.js';
import { finalizedAt, hashAt } from './standard.js';

export class Landmark {
  /** The highest finalized block that was seen. */
  #finalized: { number: number; hash: Hex } | undefined;
  /** Block 1, which a node that only lags has too. */
  #first: Hex | null = null;

  /** Whether the node has another chain than the last one asked. From then on, that is the chain to compare with. */
  async hasChanged(link: Link): Promise<boolean> {
    const last = this.#finalized;
    const [now, first, there] = await Promise.all([finalizedAt(link), hashAt(link, 1), last && hashAt(link, last.number)]);
    const lags = there === null && first !== null && first === this.#first;
    const hasChanged = last !== undefined && there !== last.hash && !lags;
    if (hasChanged || !last || now.number >= last.number) [this.#finalized, this.#first] = [now, first];
    return hasChanged;
  }
}
