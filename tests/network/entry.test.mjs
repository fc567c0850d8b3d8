// Who gets to read a transaction, and when: @fairlane/client on mock nodes alone.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Fairlane } from '../../client/dist/index.js';
import { hashOf, noReactionOf, queuedReceipt, receiptOf, stampedReceipt, statusOf } from './lib/mock-chain.mjs';
import { MockLedger } from './lib/mock-ledger.mjs';
import { MockNode, pretend, refuse, SILENCE, watched } from './lib/mock-node.mjs';
import { alice, sign } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

const SUBMIT = 'author_submitAndWatchExtrinsic';
const SECRET = Buffer.from('buy before they know').toString('hex');
/** For tests in which an entry's time is to run out. */
const SHORT = { entryTimeoutMs: 1500 };
/** For those in which it is not. */
const LONG = { entryTimeoutMs: 3_600_000 };
const CANNOT_PAY = refuse(1010, 'Invalid Transaction: Inability to pay some fees');
const OUTDATED = refuse(1010, 'Invalid Transaction: Transaction is outdated');
const FULL = refuse(1016, 'Immediately Dropped');
const NO_METHOD = refuse(-32601, 'Method not found');

/** One node for each of `own`, which are its handlers where it differs from an honest one. */
async function start(test, own = [{}, {}, {}, {}]) {
  const ledger = new MockLedger();
  const nodes = await Promise.all(own.map((handlers) => new MockNode({ ...ledger.handlers(), ...handlers }).start()));
  test.after(() => Promise.all(nodes.map((node) => node.stop())));
  const readers = () => nodes.flatMap((node, index) => (node.firstSaw(SECRET) ? index : []));
  return {
    ledger,
    nodes,
    /** The indexes of the nodes that have seen the call, by any method. */
    readers,
    untilRead: (...indexes) => until(`nodes ${indexes} to have the body`, () => indexes.every((index) => readers().includes(index))),
    async connect(options) {
      const fairlane = await Fairlane.connect(nodes.map(({ url }) => url), options);
      test.after(() => fairlane.close());
      return fairlane;
    },
    /** Waits until the client has asked the last node `rounds` times more, a second apart. So it outlasts SHORT. */
    async idle(rounds = 3) {
      const asked = () => nodes.at(-1).calls('fairlane_receipt').length;
      const [target, earliest] = [asked() + rounds, performance.now() + 1000 * (rounds - 1)];
      await until('more polls', () => asked() >= target && performance.now() > earliest);
    },
  };
}

const call = ({ api }) => api.tx.system.remark(`0x${SECRET}`);
const signed = (fairlane, nonce = 0) => sign(fairlane.api, call(fairlane), alice, nonce);

/** Starts a `send` that the test may leave unfinished. */
function send(fairlane, nonce = 0, options = {}) {
  const extrinsic = signed(fairlane, nonce);
  const run = { bytes: extrinsic.toHex(), at: performance.now(), outcome: fairlane.send(extrinsic, options) };
  run.outcome.then(() => (run.ended = true), () => (run.ended = true));
  return run;
}

function assertWaited(node, since, millis = SHORT.entryTimeoutMs) {
  const waited = node.firstSaw(SECRET) - since;
  assert.ok(waited >= millis, `${node.url} had the body after ${waited} ms`);
}

async function assertExecutes(ledger, { outcome }) {
  ledger.receipt = receiptOf;
  const { state, block, confirmedBy } = await outcome;
  assert.deepEqual([state, block], ['executed', 7]);
  assert.ok(new Set(confirmedBy).size >= 2);
}

describe('a transaction whose entry works', { concurrency: 4 }, () => {
  it('goes to the first URL alone, and to all once it is queued', async (t) => {
    const { ledger, connect, readers, untilRead, idle } = await start(t);
    const run = send(await connect(LONG));
    await idle(2);
    assert.deepEqual(readers(), [0]);
    ledger.receipt = queuedReceipt;
    await untilRead(1, 2, 3);
    assert.ok(!run.ended);
    await assertExecutes(ledger, run);
  });

  it('is not fixed by the stamps of f lanes, which need only its hash', async (t) => {
    const { ledger, connect, readers, untilRead, idle } = await start(t);
    const lanes = Array.from({ length: 7 }, (_, lane) => ({ ...statusOf(1).lanes[0], lane }));
    ledger.status = () => statusOf(9, { lanes });
    ledger.receipt = (tx) => stampedReceipt(tx, [5, 6, 6]);
    send(await connect(LONG));
    await idle(2);
    assert.deepEqual(readers(), [0]);
    ledger.receipt = (tx) => stampedReceipt(tx, [5, 6, 0]);
    await untilRead(1, 2, 3);
  });

  it('is fixed when f+1 other nodes say so', async (t) => {
    const { nodes, connect, readers, untilRead, idle } = await start(t, Array(7).fill({}));
    send(await connect(LONG));
    for (const node of nodes.slice(1, 3)) node.handlers.fairlane_receipt = ([tx]) => queuedReceipt(tx);
    await idle(2);
    assert.deepEqual(readers(), [0]);
    nodes[3].handlers.fairlane_receipt = ([tx]) => queuedReceipt(tx);
    await untilRead(1, 2, 3, 4, 5, 6);
  });

  const liar = {
    fairlane_status: () => statusOf(9, { lanes: statusOf(9).lanes.slice(0, 1), rule: { name: 'median', gammaPercent: null, maxFaulty: 0 } }),
    chain_getFinalizedHead: () => hashOf(99),
  };
  const lies = {
    'a final block': ([tx]) => receiptOf(tx),
    'a block that exists': ([tx]) => receiptOf(tx, undefined, { turn: { block: 2, hash: hashOf(2), index: 0 } }),
    'a skip': ([tx]) => receiptOf(tx, undefined, { state: 'skipped' }),
    'stamps, and a set of one': ([tx]) => stampedReceipt(tx, [0, 1, 2, 3]),
  };
  for (const [lie, fairlane_receipt] of Object.entries(lies)) {
    it(`stays hidden from a node that makes up ${lie}, also where f is 0`, async (t) => {
      const { connect, readers, idle } = await start(t, [{}, { ...liar, fairlane_receipt }, {}]);
      const run = send(await connect(LONG));
      await idle(2);
      assert.deepEqual([readers(), run.ended], [[0], undefined]);
    });
  }

  it('goes to all at once if the client or the send says so', async (t) => {
    for (const [client, own, expected] of [[true, undefined, 4], [false, true, 4], [true, false, 1]]) {
      const { connect, readers, idle } = await start(t);
      send(await connect({ ...LONG, sendToAll: client }), 0, { sendToAll: own });
      await idle(1);
      await until('the body', () => readers().length >= expected);
      assert.equal(readers().length, expected);
    }
  });
});

describe('an entry that fails', { concurrency: 4 }, () => {
  const failures = {
    'takes it and does nothing': pretend('ready'),
    'never answers': () => SILENCE,
    'lacks the method': NO_METHOD,
    'takes it and calls it invalid': pretend('ready', 'invalid'),
    'calls a nonce that is due future': pretend('future'),
    'calls a nonce that is due outdated': OUTDATED,
    'refuses it without a cause': refuse(1010, 'Invalid Transaction'),
    'claims to have it already': refuse(1013, 'Transaction Already Imported'),
  };
  for (const [failure, handler] of Object.entries(failures)) {
    it(`costs its time when it ${failure}`, async (t) => {
      const { ledger, nodes, connect, untilRead } = await start(t, [{ [SUBMIT]: handler }, {}, {}, {}]);
      const run = send(await connect(SHORT));
      await untilRead(1, 2, 3);
      for (const node of nodes.slice(1)) assertWaited(node, run.at);
      await assertExecutes(ledger, run);
    });
  }

  it('costs five seconds by default when it is dead', async (t) => {
    const { ledger, nodes, connect, untilRead } = await start(t);
    const fairlane = await connect();
    await nodes[0].stop();
    const run = send(fairlane);
    await untilRead(1, 2, 3);
    assertWaited(nodes[1], run.at, 5000);
    assert.ok(nodes[1].firstSaw(SECRET) - run.at < 9000);
    await assertExecutes(ledger, run);
  });

  it('decides nothing by making up a block', async (t) => {
    const { connect, untilRead, idle } = await start(t, [{ fairlane_receipt: ([tx]) => receiptOf(tx) }, {}, {}, {}]);
    const run = send(await connect(LONG));
    await untilRead(1, 2, 3);
    await idle(2);
    assert.ok(!run.ended);
  });

  it('is followed by the next entry, and only then by the rest', async (t) => {
    const { nodes, connect, untilRead } = await start(t);
    const run = send(await connect({ ...SHORT, entries: [nodes[2].url, `${nodes[1].url}/`] }));
    await untilRead(0, 1, 2, 3);
    assert.ok(nodes[2].firstSaw(SECRET) < nodes[1].firstSaw(SECRET));
    assertWaited(nodes[1], run.at);
    for (const node of [nodes[0], nodes[3]]) assertWaited(node, run.at, 2 * SHORT.entryTimeoutMs);
  });

  it('gets its time anew when it comes back and takes the transaction', async (t) => {
    const { nodes, connect, untilRead } = await start(t);
    const fairlane = await connect({ entryTimeoutMs: 4000 });
    await nodes[0].stop();
    send(fairlane);
    await sleep(1000);
    await nodes[0].start();
    await untilRead(0, 1, 2, 3);
    assertWaited(nodes[1], nodes[0].firstSaw(SECRET), 4000);
  });

  it('gains no time by dropping its connection again and again', async (t) => {
    const { nodes, connect, untilRead } = await start(t);
    nodes[0].handlers.fairlane_receipt = () => nodes[0].blurt('not JSON');
    send(await connect(SHORT));
    await untilRead(1, 2, 3);
    assert.ok(nodes[0].calls(SUBMIT).length > 1);
  });

  for (const [kind, own] of [['no receipts', { fairlane_receipt: NO_METHOD }], ['receipts that lag', {}]]) {
    it(`may have had it executed, which nodes with ${kind} refuse as outdated`, async (t) => {
      const { ledger, nodes, connect, untilRead } = await start(t, [{}, ...Array(3).fill({ ...own, [SUBMIT]: OUTDATED })]);
      const run = send(await connect(SHORT));
      await until('the entry to have it', () => nodes[0].calls(SUBMIT).length);
      const blockHash = ledger.append('0x00', run.bytes);
      for (let more = 0; more < 5; more++) ledger.append();
      await nodes[0].stop();
      const { state, block, index, confirmedBy, ...rest } = await run.outcome;
      assert.deepEqual([state, block, index, rest.blockHash, confirmedBy.length], ['executed', 3, 1, blockHash, 2]);
      await untilRead(1, 2, 3);
    });
  }
});

describe('an entry that is not to blame', { concurrency: 4 }, () => {
  it('is asked again while it is full, about once a second', async (t) => {
    const { ledger, nodes, connect, readers, idle } = await start(t, [{ [SUBMIT]: FULL }, {}, {}, {}]);
    const heard = new Set();
    const run = send(await connect(SHORT), 0, { onReport: ({ url, state }) => url === nodes[0].url && heard.add(state) });
    await idle(4);
    assert.deepEqual([readers(), [...heard]], [[0], ['busy']]);
    const tries = nodes[0].calls(SUBMIT).length;
    assert.ok(tries >= 2 && tries <= 3 + (performance.now() - run.at) / 1000, `${tries} tries`);
    await until('a fourth try', () => nodes[0].calls(SUBMIT).length >= 4);
    // Pauses of 1, 2 and 4 s, less half at most.
    assert.ok(performance.now() - run.at >= 3500, 'it does not back off');
    nodes[0].handlers[SUBMIT] = pretend('ready');
    await assertExecutes(ledger, run);
  });

  it('keeps the rest out while it is full, though the next entry fails, until it dies', async (t) => {
    const { nodes, connect, readers, untilRead, idle } = await start(t, [{ [SUBMIT]: FULL }, {}, {}, {}]);
    send(await connect({ ...SHORT, entries: [nodes[0].url, nodes[1].url] }));
    await idle(4);
    assert.deepEqual(readers(), [0, 1]);
    const diedAt = performance.now();
    await nodes[0].stop();
    await untilRead(2, 3);
    assertWaited(nodes[2], diedAt);
  });

  it('keeps a future nonce though one node calls it due, and has its time once it is ready', async (t) => {
    const watch = watched('future');
    const { nodes, connect, readers, untilRead, idle } = await start(t, [{ [SUBMIT]: watch }, { system_accountNextIndex: () => 5 }, {}, {}]);
    send(await connect(SHORT), 5);
    await idle(4);
    assert.deepEqual(readers(), [0]);
    const readyAt = performance.now();
    watch.tell('ready');
    await untilRead(1, 2, 3);
    assertWaited(nodes[1], readyAt);
  });

  it('keeps a future nonce across a reconnection', async (t) => {
    const { nodes, connect, readers, untilRead, idle } = await start(t, [{ [SUBMIT]: pretend('future') }, {}, {}, {}]);
    send(await connect(SHORT), 5);
    await untilRead(0);
    await idle(1);
    nodes[0].handlers[SUBMIT] = refuse(1013, 'Transaction Already Imported');
    nodes[0].blurt('not JSON');
    await until('a second try', () => nodes[0].calls(SUBMIT).length === 2);
    await idle(4);
    assert.deepEqual(readers(), [0]);
  });

  const refusals = {
    'cannot pay': [CANNOT_PAY, 1, /^1010: .*Inability to pay/],
    'has a used nonce': [OUTDATED, 0, /outdated/],
    'has a rival with its nonce': [refuse(1014, 'Priority is too low'), 0, /^1014/],
    'waited for a nonce in vain': [pretend('future', 'dropped'), 5, /dropped/],
  };
  for (const [cause, [handler, nonce, reason]] of Object.entries(refusals)) {
    it(`rejects what ${cause}, and nobody else reads it`, async (t) => {
      const { ledger, nodes, connect, readers } = await start(t, [{ [SUBMIT]: handler }, { system_accountNextIndex: () => nonce }, {}, {}]);
      ledger.nonce = 1;
      const outcome = await send(await connect(SHORT), nonce).outcome;
      assert.deepEqual([outcome.state, outcome.confirmedBy, readers()], ['rejected', [nodes[0].url], [0]]);
      assert.match(outcome.reason, reason);
    });
  }

  it('has its refusal tried at the next entry', async (t) => {
    const { ledger, nodes, connect, readers, idle } = await start(t, [{ [SUBMIT]: CANNOT_PAY }, {}, {}, {}]);
    const run = send(await connect({ ...LONG, entries: [nodes[0].url, nodes[1].url] }));
    await idle(2);
    assert.deepEqual([readers(), run.ended], [[0, 1], undefined]);
    await assertExecutes(ledger, run);
  });

  it('cannot reject what the other nodes have executed', async (t) => {
    const { ledger, nodes, connect } = await start(t, [{ [SUBMIT]: CANNOT_PAY }, {}, {}, {}]);
    nodes[0].handlers.fairlane_receipt = NO_METHOD;
    ledger.receipt = receiptOf;
    await assertExecutes(ledger, send(await connect(LONG)));
  });
});

describe("polkadot.js on the library's provider", { concurrency: 4 }, () => {
  const uses = {
    paymentInfo: (fairlane) => call(fairlane).paymentInfo(alice.address, { nonce: 0 }),
    dryRun: (fairlane) => call(fairlane).dryRun(alice, { nonce: 0, era: 0 }),
    state_call: (fairlane) => fairlane.api.rpc.state.call('TaggedTransactionQueue_validate_transaction', signed(fairlane).toHex()),
    signAndSend: (fairlane) => call(fairlane).signAndSend(alice, { nonce: -1 }),
    'signAndSend with a callback': (fairlane) => call(fairlane).signAndSend(alice, { nonce: 0, era: 0 }, () => undefined),
  };
  for (const [name, use] of Object.entries(uses)) {
    it(`waits with ${name} for an entry that reconnects`, async (t) => {
      const { nodes, connect, readers } = await start(t);
      const fairlane = await connect(LONG);
      await nodes[0].stop();
      const used = use(fairlane);
      await sleep(500);
      await nodes[0].start();
      await used;
      assert.deepEqual(readers(), [0]);
    });
  }

  it('sends again to the entry what was lost with its connection', async (t) => {
    const { nodes, connect, readers } = await start(t);
    const fairlane = await connect(LONG);
    nodes[0].handlers.author_submitExtrinsic = () => {
      nodes[0].handlers.author_submitExtrinsic = () => hashOf(1);
      nodes[0].blurt('not JSON');
      return SILENCE;
    };
    await signed(fairlane).send();
    assert.deepEqual([readers(), nodes[0].calls('author_submitExtrinsic').length], [[0], 2]);
  });

  it('takes neither metadata nor a nonce from nodes that connect before the entry', async (t) => {
    const { nodes, connect } = await start(t, [{}, ...Array(3).fill({ system_accountNextIndex: () => 9 })]);
    await nodes[0].stop();
    const connected = connect(LONG);
    await until('the others', () => nodes[3].requests.length);
    await sleep(1000);
    await nodes[0].start();
    const fairlane = await connected;
    assert.equal((await call(fairlane).signAsync(alice, { nonce: -1 })).nonce.toNumber(), 0);
    assert.deepEqual(nodes.slice(1).flatMap(({ requests }) => requests).filter(({ method }) => method !== 'system_health'), []);
  });

  it('leaves a dead entry after its time, and returns to it', async (t) => {
    const { nodes, connect, readers } = await start(t);
    const fairlane = await connect(SHORT);
    await until('a subscription', () => nodes[0].calls('state_subscribeRuntimeVersion').length);
    const diedAt = performance.now();
    await nodes[0].stop();
    await signed(fairlane).send();
    assert.deepEqual(readers(), [1]);
    assertWaited(nodes[1], diedAt);
    await until('the subscription to leave', () => nodes[1].calls('state_subscribeRuntimeVersion').length);
    await nodes[0].start();
    await until('it to return', () => nodes[0].calls('state_subscribeRuntimeVersion').length === 2);
    await until('it to end elsewhere', () => nodes[1].calls('state_unsubscribeRuntimeVersion').length);
    await signed(fairlane, 1).send();
    assert.deepEqual(nodes.map((node) => node.calls('author_submitExtrinsic').length), [1, 1, 0, 0]);
  });

  it('reads elsewhere if it cannot start on the entry, and still shows calls only to that', async (t) => {
    const { connect, readers } = await start(t, [{ state_getMetadata: () => '0x00' }, {}, {}, {}]);
    await uses.paymentInfo(await connect(LONG));
    assert.deepEqual(readers(), [0]);
  });

  it('ends a call that waits for the entry when the client closes', async (t) => {
    const { nodes, connect } = await start(t);
    const fairlane = await connect(LONG);
    await nodes[0].stop();
    const refused = assert.rejects(signed(fairlane).send(), /the client is closed/);
    await sleep(200);
    await fairlane.close();
    await refused;
  });
});

describe('options and status', () => {
  it('refuses entries that are not among the nodes, and a time that is none', async (t) => {
    const { nodes, connect } = await start(t, [{}]);
    await assert.rejects(connect({ entries: [] }), /at least one entry/);
    for (const url of [`${nodes[0].url}/other`, 'nonsense']) await assert.rejects(connect({ entries: [url] }), /is not one of the nodes/);
    await assert.rejects(connect({ entryTimeoutMs: 0 }), RangeError);
  });

  it('gives `noReaction` as the node does, with reasons that it does not know', async (t) => {
    const { nodes, connect } = await start(t, [{}]);
    const fairlane = await connect();
    assert.ok(!('noReaction' in (await fairlane.status())));
    const statusWith = (noReaction) => {
      nodes[0].handlers.fairlane_status = () => statusOf(9, { noReaction });
      return fairlane.status();
    };
    for (const noReaction of [null, noReactionOf(), noReactionOf({ lane: 2, reason: 'slow' }, { lane: null, reason: 'novel' })]) {
      assert.deepEqual((await statusWith(noReaction)).noReaction, noReaction);
    }
    await assert.rejects(statusWith({ ...noReactionOf(), holds: 1 }), /status\.noReaction\.holds should be true or false/);
  });
});
