import { effectOf, unknownEffect } from './effect.js';
import { agreedEnding, enoughSay, unsentEnding } from './ending.js';
import type { Entries } from './entries.js';
import { FairlaneError, messageOf } from './errors.js';
import type { Events } from './events.js';
import type { Finality } from './finality.js';
import { Gate } from './gate.js';
import type { Nodes } from './nodes.js';
import { Pause } from './pause.js';
import type { Agreed } from './tally.js';
import type { Transaction } from './transaction.js';
import type { ChainEvent, Effect, Outcome, Report } from './types.js';
import { Witness } from './witness.js';

export interface SendOptions {
  /** Gives it to every node at once. That is faster in a race on public news, and any of them can read it and react. */
  sendToAll?: boolean;
  /** How long to wait for an entry and follow the transaction. The default is five minutes. */
  timeoutMs?: number;
  /** Stops the following, not the transaction. */
  signal?: AbortSignal;
  /** Called when a node says something new. That is one node's word. */
  onReport?: (report: Report) => void;
}

/** What all of a client's transactions share. */
export interface Network {
  nodes: Nodes;
  entries: Entries;
  finality: Finality;
  events: Events;
  maxFaulty: number;
}

interface Follower {
  witness: Witness;
  pause: Pause;
  wasAsked: boolean;
}

function timeoutOf(tx: string, timeoutMs: number, reports: Report[]): FairlaneError {
  const said = reports.map((report) => `${report.url}: ${report.state}${'reason' in report ? ` (${report.reason})` : ''}`);
  return new FairlaneError('timeout', `no agreed end of ${tx} within ${timeoutMs} ms, and it may still execute. ${said.join('; ')}`, { reports });
}

type Settings = SendOptions & { sendToAll: boolean; timeoutMs: number };

/** Gives the transaction to the nodes that the gate lets in, and asks all about its hash until enough of them agree. */
function follow(
  { nodes, entries, finality, maxFaulty }: Network,
  transaction: Transaction,
  { sendToAll, timeoutMs, signal, onReport }: Settings,
): Promise<Agreed> {
  const tx = transaction.hash;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    let done = false;
    const followers = nodes.links.map((link): Follower => {
      const pause = new Pause();
      return { pause, wasAsked: false, witness: new Witness(link, transaction, () => pause.cutShort()) };
    });
    const witnesses = followers.map(({ witness }) => witness);
    const gate = new Gate(witnesses, entries, sendToAll, () => review());
    const askAllSoon = () => followers.forEach(({ pause }) => pause.cutShort());

    const finish = () => {
      done = true;
      clearTimeout(deadline);
      gate.stop();
      stopHearingLinks();
      stopHearingHeads();
      signal?.removeEventListener('abort', aborted);
      for (const { pause, witness } of followers) {
        pause.cancel();
        witness.submission.stop();
      }
    };
    const end = (ending: Agreed) => {
      finish();
      resolve(ending);
    };
    const fail = (error: Error) => {
      finish();
      reject(error);
    };
    const aborted = () => fail(signal?.reason as Error);
    const deadline = setTimeout(() => {
      const unsent = unsentEnding(witnesses, maxFaulty, timeoutMs);
      if (unsent) end(unsent);
      else fail(timeoutOf(tx, timeoutMs, witnesses.map(({ report }) => report)));
    }, timeoutMs);
    const stopHearingLinks = nodes.onChange(() => {
      if (nodes.closed) fail(new FairlaneError('closed', 'the client is closed'));
      else askAllSoon();
    });
    const stopHearingHeads = finality.onHead((link) => {
      const follower = followers.find(({ witness }) => witness.link === link);
      if (follower?.wasAsked) follower.pause.cutShort();
    });
    signal?.addEventListener('abort', aborted);

    const review = () => {
      if (done) return;
      gate.review(enoughSay(witnesses, maxFaulty, ({ isPlaced }) => isPlaced));
      const ending = agreedEnding(witnesses, maxFaulty, sendToAll ? 'all' : gate.isExhausted ? 'entries' : 'nobody');
      if (ending) end(ending);
    };
    const step = async (follower: Follower) => {
      const { witness } = follower;
      follower.wasAsked = true;
      const isNew = await witness.refresh(witnesses);
      if (done) return;
      // The others need not wait for their polls to confirm it.
      if (isNew && witness.admitted && (witness.isPlaced || witness.report.state === 'rejected')) askAllSoon();
      stepLater(follower);
      if (isNew) onReport?.({ ...witness.report });
      review();
    };
    const stepLater = (follower: Follower) => follower.pause.take(() => void step(follower).catch(fail));

    gate.review(false);
    for (const follower of followers) {
      // A question now would tell the others that a transaction is coming.
      if (follower.witness.admitted) step(follower).catch(fail);
      else stepLater(follower);
    }
  });
}

/** It has executed, so no failure to read its events is an error. */
async function effectWithin(reading: Promise<ChainEvent[]>, millis: number, signal: AbortSignal | undefined): Promise<Effect> {
  let stop = (): void => undefined;
  const stopped = new Promise<Effect>((resolve) => (stop = () => resolve(unknownEffect('the time ended before its events were read'))));
  const timer = setTimeout(stop, signal?.aborted ? 0 : millis);
  signal?.addEventListener('abort', stop);
  const read = reading.then(effectOf).catch((error: unknown) => unknownEffect(`its events could not be read: ${messageOf(error)}`));
  const effect = await Promise.race([read, stopped]);
  clearTimeout(timer);
  signal?.removeEventListener('abort', stop);
  return effect;
}

/** `JSON.stringify` throws on a `bigint`, and a program that logs an outcome must not fail on the fee. */
function toJSON(this: Effect): object {
  return { ...this, fee: this.fee?.toString() ?? null };
}

/** Follows the transaction to its end, and reads what it did. */
export async function send(network: Network, transaction: Transaction, settings: Settings): Promise<Outcome> {
  const { timeoutMs, signal } = settings;
  const deadline = performance.now() + timeoutMs;
  const ending = { tx: transaction.hash, ...(await follow(network, transaction, settings)) };
  if (ending.state !== 'executed') return ending;
  const reading = network.events.of(ending.blockHash, ending.index, ending.confirmedBy);
  const effect = await effectWithin(reading, Math.max(0, deadline - performance.now()), signal);
  signal?.throwIfAborted();
  if (network.nodes.closed) throw new FairlaneError('closed', 'the client is closed');
  return Object.defineProperty({ ...ending, ...effect }, 'toJSON', { value: toJSON });
}
