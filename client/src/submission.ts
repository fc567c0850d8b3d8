import { Backoff } from './backoff.js';
import { FairlaneError, isBusy } from './errors.js';
import type { Link, Subscription } from './link.js';
import { hash } from './shape.js';
import type { Hex } from './types.js';

const ALREADY_HELD = 1013;
const BAD_STATUSES = ['invalid', 'dropped', 'usurped'];

const objectionOf = (status: string) => `the node reports it ${status}`;

/** The objection of a node that waited in vain, for an earlier nonce or for its own trusted validator. */
export const GAVE_UP = objectionOf('dropped');

/** Gives a transaction to one node, again after each reconnection, and keeps what the node answers. */
export class Submission {
  /** Whether the node's watch last said that it waits for an earlier nonce, or for its turn. */
  isFuture = false;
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
  #wasHeldAlready = false;
  #busy: { reason: string; on: number } | undefined;
  #backoff = new Backoff();
  #stopped = false;

  constructor(
    private readonly link: Link,
    private readonly bytes: Hex,
    private readonly onNews: () => void,
  ) {}

  /** Whether the body has left the client for this node. It may not have arrived. */
  get wasSent(): boolean {
    return this.#sentOn !== 0;
  }

  /** Whether the node may have run it while no watch was open. */
  get wasUnwatched(): boolean {
    return this.resent || this.#wasHeldAlready || (this.wasSent && this.link.state !== 'up');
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
      const { code, message } = error;
      if (isBusy(error)) {
        this.#busy = { reason: message, on: connection };
        this.#backoff.begin();
        return;
      }
      if (code === undefined) throw error;
      if (code === ALREADY_HELD) this.#wasHeldAlready = true;
      else this.objection = message;
    }
    this.#busy = undefined;
    this.#answeredOn = connection;
  }

  stop(): void {
    this.#stopped = true;
    this.#watch?.cancel();
  }

  #hear(status: unknown): void {
    const [name, value] = typeof status === 'string' ? [status] : (Object.entries(Object(status) as object)[0] ?? []);
    if (name === 'inBlock' || name === 'finalized') {
      this.block = hash(value, `status.${name}`);
    } else if (name === 'ready' || name === 'future') {
      this.isFuture = name === 'future';
    } else if (name !== undefined && BAD_STATUSES.includes(name)) {
      this.objection = objectionOf(name);
    } else {
      return;
    }
    this.onNews();
  }
}
