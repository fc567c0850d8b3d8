import type { Entries } from './entries.js';
import { FairlaneError } from './errors.js';
import { Gate } from './gate.js';
import type { Nodes } from './nodes.js';
import { Pause } from './pause.js';
import { tally } from './tally.js';
import type { Transaction } from './transaction.js';
import type { Outcome, Report } from './types.js';
import { Witness } from './witness.js';

export interface SendOptions {
  /** Gives it to every node at once. That is faster in a race on public news, and any of them can read it and react. */
  sendToAll?: boolean;
  /** How long to follow the transaction. The default is five minutes. */
  timeoutMs?: number;
  /** Stops the following, not the transaction. */
  signal?: AbortSignal;
  /** Called when a node says something new. That is one node's word. */
  onReport?: (report: Report) => void;
}

/** Gives the transaction to the nodes that the gate lets in, and asks all until enough of them agree. */
export function send(
  nodes: Nodes,
  entries: Entries,
  transaction: Transaction,
  maxFaulty: number,
  options: SendOptions & { timeoutMs: number },
): Promise<Outcome> {
  const { sendToAll, timeoutMs, signal, onReport } = options;
  const tx = transaction.hash;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let done = false;
    let doubtedNonce = false;
    const followers = nodes.links.map((link) => {
      const pause = new Pause();
      const report = { url: link.url, state: 'sending', reason: 'no answer yet' } as Report;
      return { pause, report, witness: new Witness(link, transaction, () => pause.cutShort()) };
    });
    const gate = new Gate(followers.map(({ witness }) => witness), entries, maxFaulty, () => review());
    const reports = () => followers.map(({ report }) => report);
    const claims = () => followers.flatMap(({ witness }) => witness.claims);
    const askAllSoon = () => followers.forEach(({ pause }) => pause.cutShort());

    const finish = () => {
      done = true;
      clearTimeout(deadline);
      gate.stop();
      stopListening();
      signal?.removeEventListener('abort', aborted);
      for (const { pause, witness } of followers) {
        pause.cancel();
        witness.submission.stop();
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
      else askAllSoon();
    });
    signal?.addEventListener('abort', aborted);

    const review = () => {
      if (done) return;
      gate.review();
      if (gate.doubtsNonce && !doubtedNonce) askAllSoon();
      doubtedNonce = gate.doubtsNonce;
      const ending = tally(reports(), maxFaulty) ?? gate.refusal(reports());
      if (!ending) return;
      finish();
      resolve({ tx, ...ending });
    };
    const step = async (follower: (typeof followers)[number]) => {
      const report = await follower.witness.report(claims, gate.doubtsNonce);
      if (done) return;
      const isNew = JSON.stringify(report) !== JSON.stringify(follower.report);
      follower.report = report;
      stepLater(follower);
      if (isNew) onReport?.({ ...report });
      review();
    };
    const stepLater = (follower: (typeof followers)[number]) => follower.pause.take(() => void step(follower).catch(fail));

    if (sendToAll) gate.open();
    else gate.review();
    for (const follower of followers) {
      // A question now would tell the others that a transaction is coming.
      if (follower.witness.admitted) step(follower).catch(fail);
      else stepLater(follower);
    }
  });
}
