import { Backoff } from './backoff.js';
import { FairlaneError } from './errors.js';
import type { Link, Subscription } from './link.js';
import { hash } from './shape.js';
import type { Hex } from './types.js';

const INVALID = 1010;
const BANNED = 1012;
const ALREADY_HELD = 1013;
const NONCE_TAKEN = 1014;
/** A full share, too many subscriptions, a busy server and a rate limit. */
const TRY_LATER = new Set([1016, -32006, -32009, -32999]);
const BAD_STATUSES = ['invalid', 'dropped', 'usurped'];

/**
 * What a node has made of a transaction.
 * - `none`: it has not answered, or not about the transaction.
 * - `ready`: it has taken it, and an honest node has spread it. Nothing undoes that.
 * - `waiting`: it holds it, and it may be waiting for an earlier nonce.
 * - `badNonce`: it refuses it, and blames the nonce or gives no cause.
 * - `invalid`: it refuses it for another cause, which only a node that has the body can check.
 */
export type Stance = 'none' | 'ready' | 'waiting' | 'badNonce' | 'invalid';

function stanceOf(code: number, message: string): Stance {
  if (code === ALREADY_HELD) return 'waiting';
  if (code === BANNED || code === NONCE_TAKEN) return 'badNonce';
  if (code === INVALID && /outdated|stale|future|Invalid Transaction$/i.test(message)) return 'badNonce';
  // Substrate keeps these codes for its pool.
  return code >= 1000 && code < 2000 ? 'invalid' : 'none';
}

/** Gives a transaction to one node, again after each reconnection, and keeps what the node answers. */
export class Submission {
  stance: Stance = 'none';
  /** The block that the node's watch last named. */
  block: Hex | undefined;
  /** Why the node will not run it. */
  objection: string | undefined;
  /** Whether the node may have taken it on an earlier connection. */
  resent = false;

  #watch: Subscription | undefined;
  /** The connection on which the node took or refused the transaction. */
  #answeredOn = 0;
  #sentOn = 0;
  #busy: { reason: string; on: number } | undefined;
  #backoff = new Backoff();
  #stopped = false;

  constructor(
    private readonly link: Link,
    private readonly bytes: Hex,
    private readonly onNews: () => void,
  ) {}

  get wasSent(): boolean {
    return this.#sentOn !== 0;
  }

  /** Why the node cannot take it now. That holds only while the connection lasts. */
  get busy(): string | undefined {
    return this.link.state === 'up' && this.#busy?.on === this.link.connections ? this.#busy.reason : undefined;
  }

  /** Sends it, unless the node has answered on this connection, or was busy a moment ago. */
  async ensure(): Promise<void> {
    const connection = this.link.connections;
    if (this.#stopped || (this.#answeredOn === connection && this.link.state === 'up')) return;
    if (this.busy !== undefined && !this.#backoff.isOver) return;
    if (this.link.state === 'up') {
      this.resent ||= this.wasSent && this.#sentOn !== connection;
      this.#sentOn = connection;
      this.objection = undefined;
    }
    try {
      const heard = (status: unknown) => this.#hear(status);
      this.#watch = await this.link.subscribe('author_submitAndWatchExtrinsic', [this.bytes], 'author_unwatchExtrinsic', heard);
      if (this.#stopped) this.#watch.cancel();
    } catch (error) {
      if (!(error instanceof FairlaneError)) throw error;
      const { kind, code, message } = error;
      if (kind === 'overloaded' || TRY_LATER.has(code ?? 0)) {
        this.#busy = { reason: message, on: connection };
        this.#backoff.begin();
        return;
      }
      if (code === undefined) throw error;
      if (code !== ALREADY_HELD) this.objection = message;
      this.#take(stanceOf(code, message));
    }
    this.#busy = undefined;
    this.#answeredOn = connection;
  }

  stop(): void {
    this.#stopped = true;
    this.#watch?.cancel();
  }

  #take(stance: Stance): void {
    if (this.stance !== 'ready') this.stance = stance;
  }

  #hear(status: unknown): void {
    const [name, value] = typeof status === 'string' ? [status] : (Object.entries(Object(status) as object)[0] ?? []);
    if (name === 'inBlock' || name === 'finalized') {
      this.block = hash(value, `status.${name}`);
    } else if (name === 'ready' || name === 'future') {
      this.#take(name === 'ready' ? 'ready' : 'waiting');
    } else if (name !== undefined && BAD_STATUSES.includes(name)) {
      this.objection = `the node reports it ${name}`;
      this.#take('invalid');
    } else {
      return;
    }
    this.onNews();
  }
}
