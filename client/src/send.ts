import { FairlaneError } from './errors.js';
import type { Nodes } from './nodes.js';
import { tally } from './tally.js';
import type { Hex, Outcome, Report } from './types.js';
import { Witness } from './witness.js';

const POLL_MS = 1000;
/** However much a node has to say, it is asked no more often than this. */
const MIN_PAUSE_MS = 50;

export interface SendOptions {
  /** How long to follow the transaction. The default is five minutes. */
  timeoutMs?: number;
  /** Stops the following, not the transaction. */
  signal?: AbortSignal;
  /** Called when a node says something new. That is one node's word. */
  onReport?: (report: Report) => void;
}

/** A pause that news cuts short, also news that came just before it. */
class Pause {
  #news = false;
  #hurry: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  take(then: () => void): void {
    const wait = (millis: number) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => {
        this.#news = false;
        this.#hurry = undefined;
        then();
      }, millis);
    };
    this.#hurry = () => wait(MIN_PAUSE_MS);
    wait(this.#news ? MIN_PAUSE_MS : POLL_MS);
  }

  cutShort(): void {
    if (!this.#news) this.#hurry?.();
    this.#news = true;
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#hurry = undefined;
  }
}

/** Gives the transaction to every node in the same tick, and asks each until enough of them agree. */
export function send(nodes: Nodes, tx: Hex, bytes: Hex, maxFaulty: number, options: SendOptions & { timeoutMs: number }): Promise<Outcome> {
  const { timeoutMs, signal, onReport } = options;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let done = false;
    const followers = nodes.links.map((link) => {
      const pause = new Pause();
      const report = { url: link.url, state: 'sending', reason: 'no answer yet' } as Report;
      return { pause, report, witness: new Witness(link, tx, bytes, () => pause.cutShort()) };
    });
    const reports = () => followers.map(({ report }) => report);
    const claims = () => followers.flatMap(({ witness }) => witness.claim ?? []);

    const finish = () => {
      done = true;
      clearTimeout(deadline);
      stopListening();
      signal?.removeEventListener('abort', aborted);
      for (const { pause, witness } of followers) {
        pause.cancel();
        witness.stop();
      }
    };
    const fail = (error: Error) => {
      finish();
      reject(error);
    };
    const aborted = () => fail(signal?.reason as Error);
    const deadline = setTimeout(() => {
      const said = reports().map((report) => `${report.url}: ${report.state}${'reason' in report ? ` (${report.reason})` : ''}`);
      const message = `no agreed end of ${tx} within ${timeoutMs} ms, and it may still execute. ${said.join('; ')}`;
      fail(new FairlaneError('timeout', message, { reports: reports() }));
    }, timeoutMs);
    const stopListening = nodes.onChange(() => {
      if (nodes.closed) fail(new FairlaneError('closed', 'the client is closed'));
      else for (const { pause } of followers) pause.cutShort();
    });
    signal?.addEventListener('abort', aborted);

    const step = async (follower: (typeof followers)[number]) => {
      const report = await follower.witness.report(claims);
      if (done) return;
      const isNew = JSON.stringify(report) !== JSON.stringify(follower.report);
      follower.report = report;
      follower.pause.take(() => void step(follower).catch(fail));
      if (!isNew) return;
      onReport?.({ ...report });
      const ending = tally(reports(), maxFaulty);
      if (!ending) return;
      finish();
      resolve({ tx, ...ending });
    };
    for (const follower of followers) step(follower).catch(fail);
  });
}
