// Who gets to read a transaction, and when: @fairlane/client on mock nodes alone.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Fairlane } from '../../client/dist/index.js';
import { hashOf, noReactionOf, queuedReceipt, receiptOf, stampedReceipt, statusOf } from './lib/mock-chain.mjs';
import { MockLedger } from './lib/mock-ledger.mjs';
import { MockNode, pretend, refuse, SILENCE, watched } from './lib/mock-node.mjs';
import { stopClientPolls } from './lib/mock-timers.mjs';
import { alice, sign } from './lib/transactions.mjs';
import { eventually, sleep, until } from './lib/wait.mjs';

const SUBMIT = 'author_submitAndWatchExtrinsic';
const SECRET = Buffer.from('buy before they know').toString('hex');
/** For tests in which an entry's time is to run out. */
const SHORT = { entryTimeoutMs: 1500 };
/** For those in which it is not. */
const LONG = { entryTimeoutMs: 3_600_000, entryWaitMs: 3_600_000 };
const CANNOT_PAY = refuse(1010, 'Invalid Transaction: Inability to pay some fees');
const OUTDATED = refuse(1010, 'Invalid Transaction: Transaction is outdated');
const FULL = refuse(1016, 'Immediately Dropped');
const NO_TRUSTED = refuse(1002, 'This node takes no transactions: start it with --trusted-validator');
const OLD_RUNTIME = refuse(7001, 'no fair ordering');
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
    /** Stops nodes, and waits until the client has noticed. */
    async stop(fairlane, ...indexes) {
      await Promise.all(indexes.map((index) => nodes[index].stop()));
      // It asks every node, as none knows the hash.
      await fairlane.receipt(hashOf(1)).catch(({ kind }) => assert.equal(kind, 'unreachable'));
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
  it('goes to the first URL alone, and the others learn nothing but its hash', async (t) => {
    const { ledger, nodes, connect, readers, idle } = await start(t, [{ [SUBMIT]: pretend('future') }, {}, {}, {}]);
    const run = send(await connect(SHORT));
    for (const receipt of [ledger.receipt, (tx) => stampedReceipt(tx, [0, 1, 2, 3]), queuedReceipt]) {
      ledger.receipt = receipt;
      await idle(2);
    }
    assert.ok(!run.ended);
    await assertExecutes(ledger, run);
    assert.deepEqual(readers(), [0]);
    assert.ok(nodes.every((node) => !node.firstSaw(alice.address)));
  });

  it('stays hidden though all the other nodes make up a place', async (t) => {
    const { connect, readers, idle } = await start(t, [{}, ...Array(3).fill({ fairlane_receipt: ([tx]) => queuedReceipt(tx) })]);
    send(await connect(LONG));
    await idle(2);
    assert.deepEqual(readers(), [0]);
  });

  const lies = {
    'a final block': ([tx]) => receiptOf(tx),
    'a block that exists': ([tx]) => receiptOf(tx, undefined, { turn: { block: 2, hash: hashOf(2), index: 0 } }),
    'a skip': ([tx]) => receiptOf(tx, undefined, { state: 'skipped' }),
  };
  for (const [lie, fairlane_receipt] of Object.entries(lies)) {
    it(`is not ended by one node that makes up ${lie}, also where f is 0`, async (t) => {
      const { connect, readers, idle } = await start(t, [{}, { fairlane_receipt }, {}]);
      const run = send(await connect(LONG));
      await idle(2);
      assert.deepEqual([readers(), run.ended], [[0], undefined]);
    });
  }

  it('does not go to the next entry while it waits in the queue', async (t) => {
    const { ledger, nodes, connect, readers, idle } = await start(t);
    ledger.receipt = queuedReceipt;
    send(await connect({ entryTimeoutMs: 3000, entries: [nodes[0].url, nodes[1].url] }));
    await idle(6);
    assert.deepEqual(readers(), [0]);
  });

  it('is not rejected by nodes that take no transactions, when it goes to all', async (t) => {
    const { ledger, connect, idle } = await start(t, [{}, { [SUBMIT]: NO_TRUSTED }, { [SUBMIT]: NO_TRUSTED }]);
    const run = send(await connect(LONG), 0, { sendToAll: true });
    await idle(2);
    await assertExecutes(ledger, run);
  });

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

describe('an entry that is away', { concurrency: 4 }, () => {
  it('is waited for, and gets the body when it is back', async (t) => {
    const { ledger, nodes, connect, stop, readers, untilRead, idle } = await start(t);
    const fairlane = await connect(SHORT);
    await stop(fairlane, 0);
    const run = send(fairlane);
    await idle(4);
    assert.deepEqual([readers(), run.ended], [[], undefined]);
    await nodes[0].start();
    await untilRead(0);
    await assertExecutes(ledger, run);
    assert.deepEqual(readers(), [0]);
  });

  it('is not waited for once another entry is back', async (t) => {
    const { nodes, connect, stop, readers, untilRead, idle } = await start(t);
    const fairlane = await connect({ ...SHORT, entries: [nodes[0].url, nodes[1].url] });
    await stop(fairlane, 0, 1);
    send(fairlane);
    await idle(4);
    await nodes[1].start();
    await untilRead(1);
    assert.deepEqual(readers(), [1]);
  });

  for (const [when, timeoutMs] of [['before', 200], ['after', 4000]]) {
    it(`leaves it dropped when the time to send ends ${when} the entry's own`, async (t) => {
      const { nodes, connect, stop, readers } = await start(t);
      const fairlane = await connect(SHORT);
      await stop(fairlane, 0);
      const { state, reason, confirmedBy } = await send(fairlane, 0, { timeoutMs }).outcome;
      assert.deepEqual([state, confirmedBy], ['dropped', []]);
      assert.match(reason, new RegExp(`^no trusted entry .* given to no node\\. ${nodes[0].url}: `));
      await nodes[0].start();
      await fairlane.api.rpc.system.health();
      await sleep(1500);
      assert.deepEqual(readers(), []);
    });
  }

  it('does not leave it dropped if it got the body before it went', async (t) => {
    const { nodes, connect, readers, untilRead } = await start(t, [{ [SUBMIT]: () => SILENCE }, {}, {}, {}]);
    const timedOut = assert.rejects(send(await connect(SHORT), 0, { timeoutMs: 5000 }).outcome, { kind: 'timeout', message: /may still execute/ });
    await untilRead(0);
    await nodes[0].stop();
    await timedOut;
    assert.deepEqual(readers(), [0]);
  });

  it('does not leave it dropped if the others have it in the queue from an earlier send', async (t) => {
    const { ledger, connect, stop } = await start(t);
    const fairlane = await connect(SHORT);
    await stop(fairlane, 0);
    ledger.receipt = queuedReceipt;
    await assert.rejects(send(fairlane, 0, { timeoutMs: 5000 }).outcome, { kind: 'timeout' });
  });

  it("may have passed it on, so the next entries' refusals do not stand", async (t) => {
    const { ledger, nodes, connect, untilRead, idle } = await start(t, [{}, { [SUBMIT]: CANNOT_PAY }, { [SUBMIT]: CANNOT_PAY }, {}]);
    const run = send(await connect({ ...SHORT, entries: nodes.slice(0, 3).map(({ url }) => url) }));
    await untilRead(0);
    await nodes[0].stop();
    await untilRead(1, 2);
    await idle(2);
    await assertExecutes(ledger, run);
  });

  const blind = {
    'a runtime without receipts': { fairlane_receipt: OLD_RUNTIME, fairlane_status: OLD_RUNTIME },
    'fair ordering off': { fairlane_status: () => statusOf(9, { mode: 'stock' }) },
  };
  for (const [kind, own] of Object.entries(blind)) {
    it(`may have had it executed, which the others find in the blocks with ${kind}`, async (t) => {
      const { ledger, nodes, connect, readers, untilRead, idle } = await start(t, Array(4).fill(own));
      const run = send(await connect(SHORT));
      await untilRead(0);
      await nodes[0].stop();
      await idle(2);
      const blockHash = ledger.append('0x00', run.bytes);
      for (let more = 0; more < 5; more++) ledger.append();
      const { state, block, index, confirmedBy, ...rest } = await eventually('the outcome', run.outcome);
      assert.deepEqual([state, block, index, rest.blockHash, confirmedBy.length, readers()], ['executed', 3, 1, blockHash, 2, [0]]);
      assert.equal(nodes[3].calls('chain_getBlock').filter(({ params }) => params[0] === hashOf(1)).length, 1);
    });
  }
});

describe('an entry that places nothing', { concurrency: 4 }, () => {
  const failures = {
    'takes it and does nothing': { [SUBMIT]: pretend('ready') },
    'never answers': { [SUBMIT]: () => SILENCE },
    'holds it as future': { [SUBMIT]: pretend('future') },
    'has it already': { [SUBMIT]: refuse(1013, 'Transaction Already Imported') },
    'makes up a block': { fairlane_receipt: ([tx]) => receiptOf(tx) },
  };
  for (const [failure, own] of Object.entries(failures)) {
    it(`is followed by the next entry, and by nobody else, when it ${failure}`, async (t) => {
      const { ledger, nodes, connect, readers, untilRead, idle } = await start(t, [{}, {}, own, {}]);
      const run = send(await connect({ ...SHORT, entries: [nodes[2].url, `${nodes[1].url}/`] }));
      await untilRead(1, 2);
      assertWaited(nodes[1], run.at);
      await idle(3);
      assert.deepEqual([readers(), run.ended], [[1, 2], undefined]);
      await assertExecutes(ledger, run);
    });
  }

  it('gains no time by dropping its connection again and again', async (t) => {
    const { nodes, connect, untilRead } = await start(t);
    nodes[0].handlers.fairlane_receipt = () => nodes[0].blurt('not JSON');
    send(await connect({ ...SHORT, entries: [nodes[0].url, nodes[1].url] }));
    await untilRead(1);
    await until('another try', () => nodes[0].calls(SUBMIT).length > 1);
  });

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

  it('does not hold up the next entry while it is full', async (t) => {
    const { nodes, connect, readers, untilRead } = await start(t, [{ [SUBMIT]: FULL }, {}, {}, {}]);
    send(await connect({ ...LONG, entries: [nodes[0].url, nodes[1].url] }));
    await untilRead(1);
    assert.deepEqual(readers(), [0, 1]);
  });
});

describe('an entry that refuses', { concurrency: 4 }, () => {
  const refusals = {
    'the account cannot pay': [CANNOT_PAY, 'rejected', /^1010: .*Inability to pay/],
    'the nonce is used': [OUTDATED, 'rejected', /outdated/],
    'a rival has the nonce': [refuse(1014, 'Priority is too low'), 'rejected', /^1014/],
    'it trusts no validator': [NO_TRUSTED, 'rejected', /--trusted-validator/],
    'it lacks the method': [NO_METHOD, 'rejected', /^-32601/],
    'it finds it invalid later': [pretend('ready', 'invalid'), 'rejected', /invalid/],
    'it has waited in vain': [pretend('ready', 'dropped'), 'dropped', /dropped/],
  };
  for (const [cause, [handler, state, reason]] of Object.entries(refusals)) {
    it(`ends it as ${state} when ${cause}, and nobody else reads it`, async (t) => {
      const { nodes, connect, readers } = await start(t, [{ [SUBMIT]: handler }, {}, {}, {}]);
      const outcome = await eventually('the outcome', send(await connect(LONG)).outcome);
      assert.deepEqual([outcome.state, outcome.confirmedBy, readers()], [state, [nodes[0].url], [0]]);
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
    nodes[0].handlers.fairlane_receipt = OLD_RUNTIME;
    ledger.receipt = receiptOf;
    await assertExecutes(ledger, send(await connect(LONG)));
  });
});

describe('finality', () => {
  for (const [kind, receipts] of [['receipts', {}], ['no receipts', { fairlane_receipt: OLD_RUNTIME }]]) {
    it(`is heard from the finalized heads, with ${kind}, no poll and no \`finalized\` on the watch`, async (t) => {
      const [watch, heads] = [watched('ready'), [0, 1, 2, 3].map(() => watched({}))];
      let isFinal = false;
      const own = { [SUBMIT]: watch, chain_getFinalizedHead: () => hashOf(isFinal ? 3 : 2), ...receipts };
      const { ledger, nodes, connect, untilRead } = await start(t, heads.map((handler) => ({ ...own, chain_subscribeFinalizedHeads: handler })));
      const fairlane = await connect(LONG);
      // The subscription has to outlast a connection.
      nodes[1].blurt('not JSON');
      await until('a second subscription', () => nodes[1].calls('chain_subscribeFinalizedHeads').length === 2);

      stopClientPolls(t);
      const included = new Set();
      const run = send(fairlane, 0, { onReport: ({ url, reason }) => reason === 'executed, not finalized' && included.add(url) });
      await untilRead(0);
      const hash = ledger.append(run.bytes);
      ledger.receipt = (tx) => receiptOf(tx, undefined, { finalized: isFinal, turn: { block: 3, hash, index: 0 } });
      watch.tell({ inBlock: hash });
      await until('all to have it in a block', () => included.size === 4);
      await sleep(500);
      assert.ok(!run.ended);

      isFinal = true;
      for (const handler of heads.slice(1, 3)) handler.tell({});
      const { state, blockHash, confirmedBy } = await eventually('the outcome', run.outcome);
      assert.deepEqual([state, blockHash, confirmedBy.length], ['executed', hash, 2]);
    });
  }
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
    it(`waits with ${name} for an entry that is away for longer than its time`, async (t) => {
      const { nodes, connect, stop, readers } = await start(t);
      const fairlane = await connect({ entryTimeoutMs: 100, sendToAll: true });
      await stop(fairlane, 0);
      const used = use(fairlane);
      await sleep(1000);
      await nodes[0].start();
      await used;
      assert.deepEqual(readers(), [0]);
    });
  }

  it('waits for its only node too', async (t) => {
    const { nodes, connect, stop, readers } = await start(t, [{}]);
    const fairlane = await connect({ entryTimeoutMs: 100 });
    await stop(fairlane, 0);
    const used = uses.signAndSend(fairlane);
    await sleep(1000);
    await nodes[0].start();
    await used;
    assert.deepEqual(readers(), [0]);
  });

  it('fails if no entry comes, and says whether one may have the call', async (t) => {
    const { nodes, connect, readers, untilRead } = await start(t, [{ author_submitExtrinsic: () => SILENCE }, {}, {}, {}]);
    const options = { entryTimeoutMs: 100, entryWaitMs: 3000 };
    const fairlane = await connect(options);
    const lost = assert.rejects(signed(fairlane).send(), /no trusted entry answered .* may have received the call/);
    await untilRead(0);
    await nodes[0].stop();
    await lost;
    await assert.rejects(signed(fairlane, 1).send(), /no trusted entry answered .* No node was given the call/);
    await assert.rejects(connect(options), { kind: 'unreachable', message: /no trusted entry could be used.*ECONNREFUSED/ });
    assert.deepEqual(readers(), [0]);
  });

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
    const connected = connect({ entryTimeoutMs: 100 });
    await until('the others', () => nodes[3].requests.length);
    await sleep(1000);
    await nodes[0].start();
    const fairlane = await connected;
    assert.equal((await call(fairlane).signAsync(alice, { nonce: -1 })).nonce.toNumber(), 0);
    const methods = nodes.slice(1).flatMap(({ requests }) => requests.map(({ method }) => method));
    assert.deepEqual(new Set(methods), new Set(['system_health', 'chain_subscribeFinalizedHeads']));
  });

  it('leaves a dead entry for the next after its time, and returns to it', async (t) => {
    const { nodes, connect, readers } = await start(t);
    const fairlane = await connect({ ...SHORT, entries: [nodes[0].url, nodes[2].url] });
    await until('a subscription', () => nodes[0].calls('state_subscribeRuntimeVersion').length);
    const diedAt = performance.now();
    await nodes[0].stop();
    await signed(fairlane).send();
    assert.deepEqual(readers(), [2]);
    assertWaited(nodes[2], diedAt);
    await until('the subscription to move', () => nodes[2].calls('state_subscribeRuntimeVersion').length);
    await nodes[0].start();
    await until('the client to be back', () => nodes[0].calls('chain_subscribeFinalizedHeads').length === 2);
    await signed(fairlane, 1).send();
    assert.deepEqual(nodes.map((node) => node.calls('author_submitExtrinsic').length), [1, 0, 1, 0]);
  });

  it('starts on the next entry if it cannot read the metadata, and on no other node', async (t) => {
    const { nodes, connect, readers } = await start(t, [{ state_getMetadata: () => '0x00' }, {}, {}, {}]);
    await assert.rejects(connect(LONG), { kind: 'unreachable', message: /no trusted entry could be used/ });
    await uses.paymentInfo(await connect({ ...LONG, entries: [nodes[0].url, nodes[2].url] }));
    assert.deepEqual([readers(), nodes[1].calls('state_getMetadata')], [[2], []]);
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
  it('refuses entries that are not among the nodes, a time that is none, and a `sendToAll` that is no boolean', async (t) => {
    const { nodes, connect } = await start(t, [{}]);
    await assert.rejects(connect({ entries: [] }), /at least one entry/);
    for (const url of [`${nodes[0].url}/other`, 'nonsense']) await assert.rejects(connect({ entries: [url] }), /is not one of the nodes/);
    for (const name of ['entryTimeoutMs', 'entryWaitMs']) await assert.rejects(connect({ [name]: 0 }), RangeError);
    await assert.rejects(connect({ sendToAll: 'false' }), TypeError);
    await assert.rejects(send(await connect(), 0, { sendToAll: 'false' }).outcome, TypeError);
  });

  it('gives `noReaction` as the node does, with reasons that it does not know', async (t) => {
    const { nodes, connect } = await start(t, [{}]);
    const fairlane = await connect();
    const statusWith = (noReaction) => {
      nodes[0].handlers.fairlane_status = () => statusOf(9, { noReaction });
      return fairlane.status();
    };
    for (const noReaction of [null, noReactionOf(), noReactionOf({ lane: 2, reason: 'slow' }, { lane: null, reason: 'novel' })]) {
      assert.deepEqual((await statusWith(noReaction)).noReaction, noReaction);
    }
    await assert.rejects(statusWith(undefined), /status\.noReaction should be an object, and is missing/);
    await assert.rejects(statusWith({ ...noReactionOf(), holds: 1 }), /status\.noReaction\.holds should be true or false/);
  });
});
