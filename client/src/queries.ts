// Fairlane's RPC methods, with their answers checked.
import type { Link } from './link.js';
import type { Nodes } from './nodes.js';
import { count, flag, hash, hex, list, nullable, oneOf, record, text, u64, wrong } from './shape.js';
import type { Block, Hex, NoReaction, Receipt, Status } from './types.js';

const receipt = record<Receipt>({
  tx: hash,
  state: oneOf('unknown', 'received', 'stamped', 'queued', 'parked', 'executed', 'skipped', 'dropped'),
  reason: nullable(text),
  finalized: flag,
  stamps: list(record({ set: count, lane: count, number: u64, block: count })),
  release: nullable(
    record({
      block: count,
      finalized: flag,
      set: count,
      median: u64,
      watermark: u64,
      position: count,
      batch: nullable(record({ first: count, size: count })),
      overdue: flag,
    }),
  ),
  turn: nullable(record({ block: count, hash, index: nullable(count) })),
  givenUpIn: nullable(count),
  historyFrom: count,
  note: nullable(text),
});

const noReaction = record<NoReaction>({
  holds: flag,
  delayBoundMillis: count,
  clockAllowanceMillis: count,
  problems: list(record({ lane: nullable(count), reason: text })),
});

const status = record<Status>({
  block: record({ number: count, hash }),
  finalized: count,
  historyFrom: count,
  mode: oneOf('stock', 'fair', 'draining'),
  sealed: flag,
  switch: record({ missingKeys: list(count), ready: nullable(list(count)), fellBack: flag }),
  rule: record({ name: oneOf('median', 'batch'), gammaPercent: nullable(count), maxFaulty: count }),
  set: count,
  watermark: u64,
  lanes: list(record({ lane: count, key: nullable(hex), account: nullable(hex), position: count, counter: u64, pendingStamps: count, closed: flag })),
  queue: record({ length: count, first: list(hash) }),
  settings: nullable(
    record({
      capacity: count,
      horizon: count,
      laneStampsPerBlock: count,
      laneMicroblocksPerBlock: count,
      maxTransactionBytes: count,
    }),
  ),
  noReaction: nullable(noReaction),
});

const block = record<Block>({
  number: count,
  hash,
  finalized: flag,
  set: count,
  stamps: count,
  releases: list(record({ watermark: u64, overdue: flag, batches: list(list(hash)) })),
  turns: list(
    record({
      tx: hash,
      index: nullable(count),
      state: oneOf('executed', 'skipped', 'parked', 'dropped'),
      reason: nullable(text),
    }),
  ),
});

export async function receiptAt(link: Link, tx: Hex): Promise<Receipt> {
  const found = receipt(await link.call('fairlane_receipt', [tx]), 'receipt');
  return found.tx === tx.toLowerCase() ? found : wrong('receipt.tx', tx, found.tx);
}

/** The receipt of the first node that knows the transaction, or else one that says `unknown`. */
export function findReceipt(nodes: Nodes, tx: Hex): Promise<Receipt> {
  return nodes.ask((link) => receiptAt(link, tx), ({ state }) => state !== 'unknown');
}

export async function statusAt(link: Link): Promise<Status> {
  return status(await link.call('fairlane_status'), 'status');
}

export async function blockAt(link: Link, number: number): Promise<Block | null> {
  const found = nullable(block)(await link.call('fairlane_block', [number]), 'block');
  return found === null || found.number === number ? found : wrong('block.number', String(number), found.number);
}
