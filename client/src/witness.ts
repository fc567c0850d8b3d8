import { isKind, messageOf, quote } from './errors.js';
import { isFinalized, placeIn, searchRecent, type Place } from './inclusion.js';
import type { Link } from './link.js';
import { receiptAt, statusAt } from './queries.js';
import { Submission } from './submission.js';
import type { Transaction } from './transaction.js';
import type { Hex, Receipt, Report } from './types.js';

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
  /** What the node said at the last look. */
  report: Report;
  /** Whether the node knew anything of it at the last look. */
  hasTrace: boolean | undefined;
  /** Whether the node had it in the queue or in a block at the last look. */
  isPlaced = false;

  #admitted = false;
  #found: Hex | undefined;
  /** The newest block that has been searched for the transaction. */
  #searchedTo: Hex | undefined;
  #checked = new Map<Hex, Place | 'absent'>();

  constructor(
    readonly link: Link,
    private readonly transaction: Transaction,
    private readonly onNews: () => void,
  ) {
    this.submission = new Submission(link, transaction.bytes, onNews);
    this.report = { url: link.url, state: 'sending', reason: 'no answer yet' };
  }

  get admitted(): boolean {
    return this.#admitted;
  }

  /** The blocks that the node says hold the transaction. */
  get claims(): Hex[] {
    return [this.submission.block, this.#found].filter((block) => block !== undefined);
  }

  /** Lets the node have the body. */
  admit(): void {
    this.#admitted = true;
    this.onNews();
  }

  /** Asks the node again, and returns whether its report has changed. `all` are the transaction's witnesses. */
  async refresh(all: readonly Witness[]): Promise<boolean> {
    const before = JSON.stringify(this.report);
    this.report = await this.#ask(all);
    return JSON.stringify(this.report) !== before;
  }

  async #ask(all: readonly Witness[]): Promise<Report> {
    const { url } = this.link;
    if (this.link.state === 'connecting') return { url, state: 'sending', reason: this.link.trouble };
    try {
      const admitted = this.#admitted;
      if (admitted) await this.submission.ensure();
      return await this.#look(all, admitted);
    } catch (error) {
      this.hasTrace = undefined;
      this.isPlaced = false;
      return { url, state: isKind(error, 'unreachable') ? 'unreachable' : 'busy', reason: messageOf(error) };
    }
  }

  /** The chain goes before the node's objection: a transaction that has run is "outdated" too. */
  async #look(all: readonly Witness[], admitted: boolean): Promise<Report> {
    const { url } = this.link;
    // Read first, so that the receipt is no older than the objection.
    const { objection, resent, busy } = this.submission;
    const receipt = await ifAnswered(receiptAt(this.link, this.transaction.hash));
    if (receipt?.state === 'executed' && receipt.turn) this.#found = receipt.turn.hash;
    const isGivenUp = receipt !== undefined && wasGivenUp(receipt);
    if (receipt && !isGivenUp && !['unknown', 'received', 'stamped'].includes(receipt.state)) {
      this.isPlaced = this.hasTrace = true;
      return endOf(url, receipt) ?? { url, state: 'pending', reason: `${receipt.state}, not finalized` };
    }

    const mayHaveRun = all.some(({ submission }) => submission.wasUnwatched);
    const isUnsure = mayHaveRun && !(receipt && (await this.#isFair()));
    if (isUnsure || (mayHaveRun && objection)) await this.#search();
    const places = await this.#places(all.flatMap(({ claims }) => claims));
    this.isPlaced = places.length > 0;
    this.hasTrace = this.isPlaced || (receipt !== undefined && showsTrace(receipt));
    for (const place of places) {
      if (await isFinalized(this.link, place)) return { url, state: 'executed', ...place };
    }
    if (places.length) return { url, state: 'pending', reason: 'executed, not finalized' };
    if (busy) return { url, state: 'busy', reason: busy };
    // Without receipts, it cannot be told whether it ran before the blocks that were searched.
    if (objection) return { url, state: isUnsure && resent ? 'pending' : 'rejected', reason: objection };
    if (isGivenUp) return { url, state: 'pending', reason: 'its place was given up, and it may get another' };
    if (receipt?.state === 'stamped') return { url, state: 'pending', reason: 'stamped' };
    if (!admitted) return { url, state: 'sending', reason: 'asked only about its hash' };
    return { url, state: 'pending', reason: this.submission.isFuture ? 'received, not ready' : 'received' };
  }

  /** Receipts are sure to show a transaction only while fair ordering is on. */
  async #isFair(): Promise<boolean> {
    return (await ifAnswered(statusAt(this.link)))?.mode === 'fair';
  }

  async #search(): Promise<void> {
    const search = await ifAnswered(searchRecent(this.link, this.transaction.bytes, this.#searchedTo));
    this.#searchedTo = search?.best ?? this.#searchedTo;
    this.#found = search?.found ?? this.#found;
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

/** That is no end: the chain forgets the hash, and an entry that still has the body gets it another place. */
const wasGivenUp = ({ finalized, state, reason }: Receipt) => finalized && state === 'dropped' && reason === 'Withheld';

/** Only later stamps show that a transaction which was given up is on its way again. */
function showsTrace(receipt: Receipt): boolean {
  const { state, stamps, givenUpIn } = receipt;
  return wasGivenUp(receipt) ? stamps.some(({ block }) => block > (givenUpIn ?? 0)) : state !== 'unknown';
}

function endOf(url: string, { finalized, state, reason, turn }: Receipt): Report | undefined {
  if (!finalized) return undefined;
  if (state === 'skipped' || state === 'dropped') return { url, state, reason: quote(reason ?? 'no reason given') };
  if (state !== 'executed' || !turn || turn.index === null) return undefined;
  return { url, state, block: turn.block, blockHash: turn.hash, index: turn.index };
}
