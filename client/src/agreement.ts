// Reads an answer about a finalized block under the rule for outcomes: enough nodes must give the same.
import { isBusy, isKind, messageOf } from './errors.js';
import type { Link } from './link.js';
import type { Nodes } from './nodes.js';
import { votesAmong } from './tally.js';

/** Answers may be long, so the other nodes are asked only if the first ones fail, differ, or take this long. */
const HEAD_START_MS = 1000;
const RETRY_MS = 250;

export interface Poll {
  nodes: Nodes;
  maxFaulty: number;
  /** The URLs of the nodes to ask first. */
  first: readonly string[];
  /** By `performance.now()`. */
  deadline: number;
}

/** Null if the node does not have the block yet. */
type Question<T> = (link: Link) => Promise<T | null>;

/** Rejects with each node's trouble, at the deadline or as soon as too few nodes are left to agree. */
export function agreedAnswer<T>({ nodes, maxFaulty, first, deadline }: Poll, question: Question<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const votes = new Map<string, { answer: T; count: number }>();
    const words = new Map(nodes.links.map((link) => [link, 'no answer yet']));
    const [unasked, answered] = [new Set(nodes.links), new Set<Link>()];
    let undecided = nodes.links.length;
    let hasFailed = false;
    let done = false;

    const needed = () => votesAmong(nodes.links.filter((link) => link.state !== 'down' || answered.has(link)).length, maxFaulty);
    const finish = () => {
      done = true;
      clearTimeout(headStart);
      clearTimeout(patience);
    };
    const giveUp = () => {
      finish();
      const said = [...words].map(([{ url }, word]) => `${url}: ${word}`);
      reject(new Error(`${needed()} of the nodes must give the same answer. ${said.join('; ')}`));
    };
    const review = () => {
      if (done) return;
      const [most] = [...votes.values()].sort((a, b) => b.count - a.count);
      if (most && most.count >= needed()) {
        finish();
        resolve(most.answer);
      } else if ((most?.count ?? 0) + undecided < needed()) {
        giveUp();
      } else if (votes.size > 1 || hasFailed) {
        askRest();
      }
    };
    const vote = (link: Link, answer: T) => {
      const key = JSON.stringify(answer);
      votes.set(key, { answer, count: (votes.get(key)?.count ?? 0) + 1 });
      answered.add(link);
      words.set(link, `answer ${[...votes.keys()].indexOf(key) + 1}`);
    };
    /** Returns whether that was the node's last word. */
    const askOnce = async (link: Link) => {
      try {
        const answer = await question(link);
        if (answer === null) words.set(link, 'it does not have the block');
        else vote(link, answer);
        return answer !== null;
      } catch (error) {
        words.set(link, messageOf(error));
        return !isKind(error, 'unreachable') && !isBusy(error);
      }
    };
    const ask = async (link: Link) => {
      unasked.delete(link);
      while (!done) {
        const isLast = await askOnce(link);
        if (isLast) undecided--;
        hasFailed ||= !answered.has(link);
        review();
        if (isLast || done) return;
        await nodes.nextChange(RETRY_MS);
      }
    };
    const askRest = () => unasked.forEach((link) => void ask(link));

    const headStart = setTimeout(askRest, HEAD_START_MS);
    const patience = setTimeout(giveUp, deadline - performance.now());
    for (const link of nodes.links) if (first.includes(link.url)) void ask(link);
  });
}
