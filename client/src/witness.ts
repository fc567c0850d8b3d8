import { FairlaneError, isKind, messageOf, quote } from './errors.js';
import { isFinalized, placeIn, type Place } from './inclusion.js';
import type { Link, Subscription } from './link.js';
import { receiptAt } from './queries.js';
import { hash } from './shape.js';
import type { Hex, Receipt, Report } from './types.js';

const ALREADY_HELD = 1013;
/** A full share, too many subscriptions, a busy server and a rate limit. */
const TRY_LATER = new Set([1016, -32006, -32009, -32999]);
const BAD_STATUSES = ['invalid', 'dropped', 'usurped'];

/** Gives a transaction to one node, and finds out what that node says of it. */
export class Witness {
  /** The block that the node last said holds the transaction. */
  claim: Hex | undefined;

  #watch: Subscription | undefined;
  /** The connection on which the node took or refused the transaction. */
  #answeredOn = 0;
  /** Whether the node may have taken it on an earlier connection. */
  #resent = false;
  #sentOn = 0;
  #busy: string | undefined;
  #objection: string | undefined;
  #checked = new Map<Hex, Place | 'absent'>();
  #stopped = false;

  constructor(
    readonly link: Link,
    private readonly tx: Hex,
    private readonly bytes: Hex,
    private readonly onNews: () => void,
  ) {}

  /** `claims` are the blocks that any node says hold the transaction. */
  async report(claims: () => Hex[]): Promise<Report> {
    const { url } = this.link;
    if (this.link.state === 'connecting') return { url, state: 'sending', reason: this.link.trouble };
    try {
      if (this.#answeredOn !== this.link.connections || this.link.state !== 'up') await this.#submit();
      return await this.#look(claims);
    } catch (error) {
      return { url, state: isKind(error, 'unreachable') ? 'unreachable' : 'busy', reason: messageOf(error) };
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#watch?.cancel();
  }

  async #submit(): Promise<void> {
    const connection = this.link.connections;
    this.#resent ||= this.#sentOn !== 0 && this.#sentOn !== connection;
    if (this.link.state === 'up') this.#sentOn = connection;
    this.#busy = this.#objection = undefined;
    try {
      const heard = (status: unknown) => this.#hear(status);
      this.#watch = await this.link.subscribe('author_submitAndWatchExtrinsic', [this.bytes], 'author_unwatchExtrinsic', heard);
      if (this.#stopped) this.#watch.cancel();
    } catch (error) {
      if (!(error instanceof FairlaneError) || error.code === undefined) throw error;
      if (TRY_LATER.has(error.code)) {
        this.#busy = error.message;
        return;
      }
      if (error.code !== ALREADY_HELD) this.#objection = error.message;
    }
    this.#answeredOn = connection;
  }

  #hear(status: unknown): void {
    const [name, value] = typeof status === 'string' ? [status] : (Object.entries(Object(status) as object)[0] ?? []);
    if (name === 'inBlock' || name === 'finalized') this.claim = hash(value, `status.${name}`);
    else if (name !== undefined && BAD_STATUSES.includes(name)) this.#objection = `the node reports it ${name}`;
    else return;
    this.onNews();
  }

  /** The chain goes before the node's objection: a transaction that has run is "outdated" too. */
  async #look(claims: () => Hex[]): Promise<Report> {
    const { url } = this.link;
    // Read first, so that the receipt is no older than the objection.
    const objection = this.#objection;
    const receipt = await this.#receipt();
    if (receipt?.state === 'executed' && receipt.turn) this.claim = receipt.turn.hash;
    if (receipt?.finalized) {
      const { state, turn } = receipt;
      if (state === 'skipped' || state === 'dropped') return { url, state, reason: quote(receipt.reason ?? 'no reason given') };
      if (state === 'executed' && turn && turn.index !== null) {
        return { url, state, block: turn.block, blockHash: turn.hash, index: turn.index };
      }
    }
    if (receipt && !['unknown', 'received', 'stamped'].includes(receipt.state)) {
      return { url, state: 'pending', reason: `${receipt.state}, not finalized` };
    }

    const places = await this.#places(claims());
    for (const place of places) {
      if (await isFinalized(this.link, place)) return { url, state: 'executed', ...place };
    }
    if (places.length) return { url, state: 'pending', reason: 'executed, not finalized' };
    if (this.#busy) return { url, state: 'busy', reason: this.#busy };
    if (!objection) return { url, state: 'pending', reason: receipt?.state === 'stamped' ? 'stamped' : 'received' };
    // Without receipts, it cannot be told whether it ran while the connection was down.
    return { url, state: this.#resent && !receipt ? 'pending' : 'rejected', reason: objection };
  }

  async #receipt(): Promise<Receipt | undefined> {
    try {
      return await receiptAt(this.link, this.tx);
    } catch (error) {
      if (isKind(error, 'unsupported', 'pruned', 'rpc')) return undefined;
      throw error;
    }
  }

  /** Fetches each claimed block once, and forgets those that nobody claims any more. */
  async #places(claims: Hex[]): Promise<Place[]> {
    const checked = new Map<Hex, Place | 'absent'>();
    for (const claim of new Set(claims)) {
      const place = this.#checked.get(claim) ?? (await this.#placeIn(claim));
      if (place) checked.set(claim, place);
    }
    this.#checked = checked;
    return [...checked.values()].filter((place) => place !== 'absent');
  }

  /** A liar's claim may name a block that this node answers with an error. */
  #placeIn(claim: Hex): Promise<Place | 'absent' | null> {
    return placeIn(this.link, claim, this.bytes).catch((error: unknown) => {
      if (isKind(error, 'rpc')) return null;
      throw error;
    });
  }
}
