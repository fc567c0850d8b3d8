// Decides which nodes may have a transaction's body.
//
// A node that is no entry cannot open the gate alone. All that it can add is one vote, that the place
// is fixed or that the nonce is due, and either takes a quorum with an honest node in it.
import type { Entries } from './entries.js';
import { votesNeeded, type Agreed } from './tally.js';
import type { Report } from './types.js';
import type { Witness } from './witness.js';

/** Why an entry is not to blame that the transaction has no place. */
type Excuse = 'full' | 'waiting' | 'refused';

/** An entry that has been let in. */
interface Turn {
  witness: Witness;
  /** When it fails. No time runs while it has an excuse. */
  deadline: number | undefined;
  wasReady: boolean;
  state: 'trying' | 'failed' | Excuse;
}

export class Gate {
  readonly #turns: Turn[] = [];
  readonly #quorum: number;
  #isOpen = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `onDeadline` is to call `review`. */
  constructor(
    private readonly witnesses: readonly Witness[],
    private readonly entries: Entries,
    private readonly maxFaulty: number,
    private readonly onDeadline: () => void,
  ) {
    // Two even where `maxFaulty` is 0, as it is for fewer than four nodes.
    this.#quorum = Math.max(maxFaulty + 1, 2);
  }

  /** Whether an entry's answer is to be checked against the account's nonce at the other nodes. */
  get doubtsNonce(): boolean {
    return !this.#isOpen && this.#turns.some(({ witness }) => blamesNonce(witness));
  }

  /** Lets every node have the body. */
  open(): void {
    this.#isOpen = true;
    this.stop();
    for (const witness of this.witnesses) this.#admit(witness);
  }

  /** Lets in whom it must, after any news. */
  review(): void {
    if (this.#isOpen) return;
    const turns = this.#turns;
    const fixedBy = this.witnesses.filter(({ saysFixed }) => saysFixed);
    if (fixedBy.length >= this.#quorum || fixedBy.some(({ admitted }) => admitted)) return this.open();

    const now = performance.now();
    for (const turn of turns) this.#judge(turn, now);
    for (let next = this.#nextEntry(); next; next = this.#nextEntry()) {
      turns.push({ witness: next, deadline: now + this.entries.timeoutMs, wasReady: false, state: 'trying' });
      this.#admit(next);
    }
    // One entry's refusal does not hold back what another has taken.
    const isTaken = turns.some(({ wasReady }) => wasReady);
    if (turns.every(({ state }) => state === 'failed' || (state === 'refused' && isTaken))) return this.open();

    this.stop();
    const deadlines = turns.flatMap(({ state, deadline }) => (state === 'trying' && deadline !== undefined ? deadline : []));
    if (deadlines.length) this.#timer = setTimeout(this.onDeadline, Math.min(...deadlines) - now);
  }

  /**
   * The entries' refusal, once no entry is left to try, and enough nodes have looked without finding
   * anything against it. Only the entries confirm it: the others have not seen the body.
   */
  refusal(reports: readonly Report[]): Agreed | undefined {
    if (this.#isOpen || this.#turns.some(({ state }) => state !== 'refused' && state !== 'failed')) return undefined;
    const refusers = this.#turns.filter(({ state }) => state === 'refused').map(({ witness }) => witness);
    const refusals = reports.filter(({ url }) => refusers.some(({ link }) => link.url === url));
    const [first] = refusals;
    if (first?.state !== 'rejected' || refusals.some(({ state }) => state !== 'rejected')) return undefined;
    const restsOnNonce = refusers.every(blamesNonce);
    const seconds = ({ hasTrace, nonceIsDue }: Witness) => hasTrace === false && (!restsOnNonce || nonceIsDue === false);
    const votes = this.witnesses.filter((witness) => refusers.includes(witness) || seconds(witness));
    if (votes.length < votesNeeded(reports, this.maxFaulty)) return undefined;
    return { state: 'rejected', reason: first.reason, confirmedBy: refusals.map(({ url }) => url) };
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #admit(witness: Witness): void {
    witness.admit(this.witnesses.some(({ submission }) => submission.wasSent));
  }

  /** The next entry, unless an earlier one may still place the transaction. */
  #nextEntry(): Witness | undefined {
    const isAtWork = ({ state, witness }: Turn) => (state === 'trying' || state === 'waiting') && !this.entries.isGone(witness.link);
    if (this.#turns.some(isAtWork)) return undefined;
    return this.witnesses.find(({ link }) => link === this.entries.links[this.#turns.length]);
  }

  #judge(turn: Turn, now: number): void {
    const excuse = this.#excuseOf(turn.witness);
    const isReady = turn.witness.submission.stance === 'ready';
    // Time spent on connecting is not taken from the time to place it. That happens once.
    if (excuse || isReady !== turn.wasReady) turn.deadline = undefined;
    turn.wasReady = isReady;
    if (!excuse) turn.deadline ??= now + this.entries.timeoutMs;
    turn.state = excuse ?? (now < (turn.deadline ?? now) ? 'trying' : 'failed');
  }

  #excuseOf(entry: Witness): Excuse | undefined {
    const { busy, stance } = entry.submission;
    if (busy) return 'full';
    if (stance === 'invalid') return 'refused';
    if (!blamesNonce(entry)) return undefined;
    const against = this.witnesses.filter((witness) => witness !== entry && witness.nonceIsDue);
    if (against.length >= this.#quorum) return undefined;
    return stance === 'waiting' ? 'waiting' : 'refused';
  }
}

function blamesNonce({ submission: { stance } }: Witness): boolean {
  return stance === 'waiting' || stance === 'badNonce';
}
