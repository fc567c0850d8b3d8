// Well-formed answers to Fairlane's RPC methods, for a test to bend.
export const U64_MAX = 2n ** 64n - 1n;
export const NOON = BigInt(Date.UTC(2030, 0, 1, 12)) * 1000n;

export const hashOf = (number) => `0x${number.toString(16).padStart(4, '0').repeat(16)}`;

/** An executed transaction. Lane i stamped it `offsets[i]` microseconds after noon. */
export function receiptOf(tx, offsets = [0n, 1000n, 3000n, 6000n], changes = {}) {
  const numbers = offsets.map((offset) => NOON + offset);
  const median = numbers.toSorted((a, b) => Number(a - b))[1];
  return {
    tx,
    state: 'executed',
    reason: null,
    finalized: true,
    stamps: numbers.map((number, lane) => ({ set: 0, lane, number: `${number}`, block: 7 })),
    release: { block: 7, finalized: true, set: 0, median: `${median}`, watermark: `${median + 50_000n}`, position: 3, batch: null, overdue: false },
    turn: { block: 7, hash: hashOf(7), index: 2 },
    givenUpIn: null,
    historyFrom: 1,
    note: null,
    ...changes,
  };
}

export const unknownReceipt = (tx, note = null) =>
  receiptOf(tx, undefined, { state: 'unknown', finalized: false, stamps: [], release: null, turn: null, note });

/** A transaction that has stamps of `lanes` on chain, and no release. */
export const stampedReceipt = (tx, lanes) => ({
  ...unknownReceipt(tx),
  state: 'stamped',
  stamps: lanes.map((lane) => ({ set: 0, lane, number: `${NOON}`, block: 7 })),
});

export const queuedReceipt = (tx) => receiptOf(tx, undefined, { state: 'queued', turn: null });

/** A transaction whose place the validators gave up in block 20. */
export const givenUpReceipt = (tx) =>
  receiptOf(tx, undefined, { state: 'dropped', reason: 'Withheld', turn: { block: 20, hash: hashOf(20), index: null }, givenUpIn: 20 });

export const noReactionOf = (...problems) => ({ holds: !problems.length, delayBoundMillis: 300, clockAllowanceMillis: 20, problems });

export function statusOf(best, changes = {}) {
  return {
    block: { number: best, hash: hashOf(best) },
    finalized: best - 2,
    historyFrom: 1,
    mode: 'fair',
    sealed: true,
    switch: { missingKeys: [], ready: null, fellBack: false },
    rule: { name: 'median', gammaPercent: null, maxFaulty: 1 },
    set: 0,
    watermark: `${NOON}`,
    lanes: [0, 1, 2, 3].map((lane) => ({
      lane,
      key: hashOf(0xa0 + lane),
      account: null,
      position: 100 * best + lane,
      counter: `${NOON}`,
      pendingStamps: lane,
      closed: false,
    })),
    queue: { length: 0, first: [] },
    settings: { capacity: 4096, horizon: 256, laneStampsPerBlock: 1024, laneMicroblocksPerBlock: 64, maxTransactionBytes: 65536 },
    noReaction: null,
    ...changes,
  };
}

export function blockOf(number, changes = {}) {
  return { number, hash: hashOf(number), finalized: true, set: 0, stamps: 0, releases: [], turns: [], ...changes };
}
