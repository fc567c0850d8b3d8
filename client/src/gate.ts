// Decides which nodes get a transaction's body: the entries in turn, or all if the user said so.
//
// Nothing that a node says or fails to do lets in a node that is no entry.
import type { Entries } from './entries.js';
import type { Witness } from './witness.js';

export class Gate {
  /** The entries that have not been let in yet, in order. */
  readonly #untried: Witness[];
  /** The entry that was let in last, and when its time is over. */
  #turn: { witness: Witness; deadline: number } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `onDeadline` is to call `review`. */
  constructor(
    witnesses: readonly Witness[],
    private readonly entries: Entries,
    sendToAll: boolean,
    private readonly onDeadline: () => void,
  ) {
    if (sendToAll) for (const witness of witnesses) witness.admit();
    this.#untried = sendToAll ? [] : entries.links.flatMap((entry) => witnesses.filter(({ link }) => link === entry));
  }

  /** Whether every entry has had its turn. One that was away keeps its right to the body. */
  get isExhausted(): boolean {
    return !this.#untried.length && this.#turnIsOver();
  }

  /** Lets in the next entry if the turn before is over, unless the transaction has a place. */
  review(isPlaced: boolean): void {
    this.stop();
    if (isPlaced) return;
    while (this.#turnIsOver()) {
      const witness = this.#untried.shift();
      if (!witness) return;
      this.#turn = { witness, deadline: performance.now() + this.entries.timeoutMs };
      witness.admit();
    }
    if (this.#turn) this.#timer = setTimeout(this.onDeadline, this.#turn.deadline - performance.now());
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #turnIsOver(): boolean {
    if (!this.#turn) return true;
    const { witness, deadline } = this.#turn;
    const { busy, objection } = witness.submission;
    return busy !== undefined || objection !== undefined || this.entries.isGone(witness.link) || performance.now() >= deadline;
  }
}
