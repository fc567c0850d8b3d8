// The page's own words, each explained where it stands and in a list at the end.
import { byId, el, show, term, type Child } from './dom.js';

const MEANINGS = {
  Stamp: 'A validator’s record of when a transaction reached it.',
  Lane: 'One validator’s signed log of stamps.',
  Microblocks: 'The records of a lane. The number is how many of them are on chain.',
  Growth: 'How many microblocks a lane gained with each of the latest blocks.',
  Pending: 'A lane’s stamps on chain whose transactions have no place yet.',
  Counter: 'A validator’s promise that none of its later stamps will be earlier than this time, in UTC. It stands still while no transaction waits.',
  'Faults tolerated': 'How many validators may lie or stop, called f. It is less than a third of them.',
  Median: 'A transaction’s (f+1)-th earliest stamp, which f liars cannot pull before the first honest one.',
  Watermark: 'The time that the counters of 2f+1 validators have reached. A transaction gets its place once its median is before it, since nothing earlier can still come.',
  Rule: 'How stamps become an order: by their medians, or in batches. A batch holds transactions that the validators’ orders do not separate, where γ is the part of them that must agree. One that the batch rule does not place in time is overdue, and its median places it.',
  Placed: 'Given a position in the queue. That fixes the order, and executes nothing yet.',
  'Queue position': 'How many transactions were placed before this one.',
  'Sealed until placed': 'Whether only the node that took a transaction can read it until its place is final.',
  Opened: 'When the validators could first read a sealed transaction.',
  Turns: 'The transactions that a block took from the front of the queue. Each is executed, skipped as invalid, parked until an earlier nonce has run, or dropped. An executed call may still fail.',
  'No reaction': 'Whether, as one node sees it, nobody can read a transaction and then get ahead of it.',
  Ordering: 'Fair if stamps fix the order, and stock if each block’s author does. While it is draining, the queue empties before a return to stock.',
  Unordered: 'Put in a block by its author, while fair ordering was off. It has no stamps and no receipt.',
  Validator: 'It is up if a node that this page is connected to has a link to it, and down if none has.',
};

export type Word = keyof typeof MEANINGS;

/** `label` is how the word reads in this place. */
export function explained(word: Word, label: string = word): HTMLElement {
  return Object.assign(el('span', 'explained', label), { title: MEANINGS[word] });
}

export const explainedTerm = (word: Word, ...value: Child[]) => term(explained(word), ...value);

export function showTerms(): void {
  show(byId('terms'), ...Object.entries(MEANINGS).map(([word, meaning]) => term(word, meaning)));
}
