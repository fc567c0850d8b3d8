import type { SubmittableResult } from '@polkadot/api';

export type Hex = `0x${string}`;

/** One validator's number for a transaction. Times are microseconds since 1970, as it claims. */
export interface Stamp {
  set: number;
  lane: number;
  number: bigint;
  /** The block that recorded it, which may come after the release. */
  block: number;
}

/** How a transaction joined the queue. */
export interface Release {
  block: number;
  /** Whether that block is final. On a chain that is `sealed`, validators open the transaction only then. */
  finalized: boolean;
  set: number;
  median: bigint;
  watermark: bigint;
  /** Its index in the chain's queue, which only grows. */
  position: number;
  /** Under the batch rule, its batch if that has two or more members. */
  batch: { first: number; size: number } | null;
  /** Whether the batch rule fell back on the median to release it. */
  overdue: boolean;
}

export interface Receipt {
  tx: Hex;
  state: 'unknown' | 'received' | 'stamped' | 'queued' | 'parked' | 'executed' | 'skipped' | 'dropped';
  /** Why it was skipped or dropped. */
  reason: string | null;
  /** Whether `state` is as of a finalized block. */
  finalized: boolean;
  stamps: Stamp[];
  release: Release | null;
  turn: { block: number; hash: Hex; index: number | null } | null;
  /** The last block that took a place from it because its body did not come. It can get another place. */
  givenUpIn: number | null;
  /** The first block that the node has receipts for. */
  historyFrom: number;
  note: string | null;
}

export interface Lane {
  lane: number;
  /** Null if its validator has none. */
  key: Hex | null;
  /** The validator's account, SCALE-encoded. */
  account: Hex | null;
  /** How many of its microblocks are on chain. */
  position: number;
  counter: bigint;
  pendingStamps: number;
  /** Whether the chain has closed it for a void microblock. */
  closed: boolean;
}

/** One node's own view of whether a transaction is sealed until its place is final. Honest nodes may differ. */
export interface NoReaction {
  holds: boolean;
  delayBoundMillis: number;
  clockAllowanceMillis: number;
  /** A `reason` is `unsealed` or `noEntry`. Newer nodes may give others. */
  problems: { lane: number | null; reason: string }[];
}

export interface Status {
  block: { number: number; hash: Hex };
  finalized: number;
  historyFrom: number;
  mode: 'stock' | 'fair' | 'draining';
  /** Whether transactions stay sealed until their places are final. Never with up to three validators. */
  sealed: boolean;
  /** The way from stock to fair ordering, by lane. `ready` is null unless fair ordering waits to begin. */
  switch: { missingKeys: number[]; ready: number[] | null; fellBack: boolean };
  rule: { name: 'median' | 'batch'; gammaPercent: number | null; maxFaulty: number };
  set: number;
  watermark: bigint;
  lanes: Lane[];
  queue: { length: number; first: Hex[] };
  settings: {
    capacity: number;
    horizon: number;
    laneStampsPerBlock: number;
    laneMicroblocksPerBlock: number;
    maxTransactionBytes: number;
  } | null;
  /** Null while fair ordering is off. */
  noReaction: NoReaction | null;
}

export interface Block {
  number: number;
  hash: Hex;
  finalized: boolean;
  set: number;
  /** How many stamps it recorded. */
  stamps: number;
  releases: { watermark: bigint; overdue: boolean; batches: Hex[][] }[];
  turns: {
    tx: Hex;
    index: number | null;
    state: 'executed' | 'skipped' | 'parked' | 'dropped';
    reason: string | null;
  }[];
}

/** How a transaction ended. `rejected` rests on no finalized block, and nor does `dropped` if it never had its turn. */
export type Ending =
  | { state: 'executed'; block: number; blockHash: Hex; index: number }
  | { state: 'skipped' | 'dropped' | 'rejected'; reason: string };

/** polkadot.js's `Event`, with its `section`, `method` and `data`. */
export type ChainEvent = SubmittableResult['events'][number]['event'];

/** Why a call failed. */
export interface CallError {
  /** The pallet, as polkadot.js spells it. Errors of no pallet have `token`, `arithmetic`, `transactional`, `trie` or `dispatch`. */
  section: string;
  name: string;
  /** A description, which may be empty. */
  docs: string;
}

/**
 * What an executed transaction did. `success` is false if its call or any call inside that failed, and null
 * if too few nodes gave the same events, as when they have pruned the block's state. `fee` includes the tip.
 */
export type Effect =
  | { success: true; error: null; fee: bigint; events: ChainEvent[] }
  | { success: false; error: CallError; fee: bigint; events: ChainEvent[] }
  | { success: null; error: null; fee: null; events: ChainEvent[]; reason: string };

type Executed = Extract<Ending, { state: 'executed' }>;

/** An ending, and the nodes that agree on it: none if it was `dropped` because no entry could be reached. */
export type Outcome = ((Executed & Effect) | Exclude<Ending, Executed>) & { tx: Hex; confirmedBy: string[] };

/** What one node says of a transaction at present. */
export type Report = { url: string } & (Ending | { state: 'sending' | 'pending' | 'busy' | 'unreachable'; reason: string });
