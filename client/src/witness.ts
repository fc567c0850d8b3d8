import { isKind, messageOf, quote } from './errors.js';
import { isFinalized, placeIn, searchRecent, type Place } from './inclusion.js';
import type { Link } from './link.js';
import { receiptAt, statusAt } from './queries.js';
import { Submission } from './submission.js';
import type { Transaction } from './transaction.js';
import type { Hex, Receipt, Report } from './types.js';

/** How a node refuses a transaction that has run already. */
const MAY_HAVE_RUN = /^1012|outdated|stale/i;

/** Undefined if the node answers with an error. */
function ifAnswered<T>(question: Promise<T>): Promise<T | undefined> {
  return question.catch((error: unknown) => {
    if (isKind(error, 'unsupported', 'pruned', 'rpc')) return undefined;
    throw error;
  });
}

/** Finds out what one node says of a transaction. The node gets the body only after `admit`. */
export class Witness {
  readonly submission: Submission;
  /** Whether the node knew anything of it at the last look. */
  hasTrace: boolean | undefined;
  /** Whether the node gave the transaction's nonce as the account's next, if the last look asked. */
  nonceIsDue: boolean | undefined;

  #admitted = false;
  #late = false;
  #fixed = false;
  #found: Hex | undefined;
  #searched = false;
  #faultyLanes: number | undefined;
  #checked = new Map<Hex, Place | 'absent'>();

  constructor(
    readonly link: Link,
    private readonly transaction: Transaction,
    private readonly onNews: () => void,
  ) {
    this.submission = new Submission(link, transaction.bytes, onNews);
  }

  get admitted(): boolean {
    return this.#admitted;
  }

  /** Whether the node has said that the transaction's place is fixed. */
  get saysFixed(): boolean {
    return this.#fixed || this.submission.block !== undefined;
  }

  /** The blocks that the node says hold the transaction. */
  get claims(): Hex[] {
    return [this.submission.block, this.#found].filter((block) => block !== undefined);
  }

  /** Lets the node have the body. It is `late` if another had it before, so that it may have run by now. */
  admit(late: boolean): void {
    if (this.#admitted) return;
    this.#admitted = true;
    this.#late = late;
    this.onNews();
  }

  /** `claims` are the blocks that any node says hold the transaction. */
  async report(claims: () => Hex[], askNonce: boolean): Promise<Report> {
    const { url } = this.link;
    if (this.link.state === 'connecting') return { url, state: 'sending', reason: this.link.trouble };
    try {
      const admitted = this.#admitted;
      if (admitted) await this.submission.ensure();
      // Read before the receipt, which then shows if the transaction itself has used the nonce.
      const nonceIsDue = askNonce ? await this.#askNonce() : undefined;
      const report = await this.#look(claims, admitted);
      this.nonceIsDue = nonceIsDue;
      return report;
    } catch (error) {
      this.hasTrace = this.nonceIsDue = undefined;
      return { url, state: isKind(error, 'unreachable') ? 'unreachable' : 'busy', reason: messageOf(error) };
    }
  }

  async #askNonce(): Promise<boolean> {
    const { sender } = this.transaction;
    return sender !== undefined && (await ifAnswered(this.link.call('system_accountNextIndex', [sender.address]))) === sender.nonce;
  }

  /** The chain goes before the node's objection: a transaction that has run is "outdated" too. */
  async #look(claims: () => Hex[], admitted: boolean): Promise<Report> {
    const { url } = this.link;
    // Read first, so that the receipt is no older than the objection.
    const { objection, resent, busy } = this.submission;
    const receipt = await ifAnswered(receiptAt(this.link, this.transaction.hash));
    if (receipt?.state === 'executed' && receipt.turn) this.#found = receipt.turn.hash;
    if (receipt && !['unknown', 'received', 'stamped'].includes(receipt.state)) {
      this.#fixed = this.hasTrace = true;
      return endOf(url, receipt) ?? { url, state: 'pending', reason: `${receipt.state}, not finalized` };
    }
    if (receipt?.state === 'stamped') this.#fixed ||= await this.#hasHonestStamp(receipt);

    // It may have run while no watch was open, and receipts may be missing or lag.
    if (objection && (resent || this.#late) && !this.#searched) {
      this.#found = (await ifAnswered(searchRecent(this.link, this.transaction.bytes))) ?? this.#found;
      this.#searched = true;
    }
    const places = await this.#places(claims());
    this.#fixed ||= places.length > 0;
    this.hasTrace = this.#fixed || receipt?.state === 'received';
    for (const place of places) {
      if (await isFinalized(this.link, place)) return { url, state: 'executed', ...place };
    }
    if (places.length) return { url, state: 'pending', reason: 'executed, not finalized' };
    if (busy) return { url, state: 'busy', reason: busy };
    if (objection) {
      // Without receipts, it cannot be told whether it ran before the blocks that were searched.
      const isUnsure = !receipt && (resent || (this.#late && MAY_HAVE_RUN.test(objection)));
      return { url, state: isUnsure ? 'pending' : 'rejected', reason: objection };
    }
    if (receipt?.state === 'stamped') return { url, state: 'pending', reason: 'stamped' };
    if (!admitted) return { url, state: 'sending', reason: 'held back until its place is fixed' };
    return { url, state: 'pending', reason: this.submission.stance === 'waiting' ? 'received, not ready' : 'received' };
  }

  /** A faulty validator can stamp a hash whose body it has never seen, so it takes more lanes than may be faulty. */
  async #hasHonestStamp({ stamps }: Receipt): Promise<boolean> {
    if (this.#faultyLanes === undefined) {
      const status = await ifAnswered(statusAt(this.link));
      this.#faultyLanes = status?.lanes.length ? Math.floor((status.lanes.length - 1) / 3) : Infinity;
    }
    // A validator may have another lane in another set.
    const set = stamps.at(-1)?.set;
    return new Set(stamps.filter((stamp) => stamp.set === set).map(({ lane }) => lane)).size > this.#faultyLanes;
  }

  /** Fetches each claimed block once, and forgets those that nobody claims any more. */
  async #places(claims: Hex[]): Promise<Place[]> {
    const checked = new Map<Hex, Place | 'absent'>();
    for (const claim of new Set(claims)) {
      // A liar's claim may name a block that this node answers with an error.
      const place = this.#checked.get(claim) ?? (await ifAnswered(placeIn(this.link, claim, this.transaction.bytes)));
      if (place) checked.set(claim, place);
    }
    this.#checked = checked;
    return [...checked.values()].filter((place) => place !== 'absent');
  }
}

function endOf(url: string, { finalized, state, reason, turn }: Receipt): Report | undefined {
  if (!finalized) return undefined;
  if (state === 'skipped' || state === 'dropped') return { url, state, reason: quote(reason ?? 'no reason given') };
  if (state !== 'executed' || !turn || turn.index === null) return undefined;
  return { url, state, block: turn.block, blockHash: turn.hash, index: turn.index };
}
