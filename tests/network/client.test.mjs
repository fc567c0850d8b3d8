// @fairlane/client, as `npm run build` leaves it and as `npm pack` ships it.
import { createKeyMulti, encodeAddress } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Fairlane } from '../../client/dist/index.js';
import { blockOf, givenUpReceipt, hashOf, NOON, receiptOf, statusOf, U64_MAX, unknownReceipt } from './lib/mock-chain.mjs';
import { MockNode, pretend, refuse, SILENCE, watched } from './lib/mock-node.mjs';
import { stopClientPolls } from './lib/mock-timers.mjs';
import { Network } from './lib/network.mjs';
import { account, alice, balanceOf, bob, charlie, dave, eve, ferdie, fund, nonceOf, sign, UNIT } from './lib/transactions.mjs';
import { eventually, sleep, until } from './lib/wait.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SUBMIT = 'author_submitAndWatchExtrinsic';
const run = (command, args, cwd) => promisify(execFile)(command, args, { cwd, timeout: 240_000 });

async function connect(test, nodes, options) {
  const fairlane = await Fairlane.connect(nodes.map(({ url }) => url), options);
  test.after(() => fairlane.close());
  return fairlane;
}

/** A proxy to each of `nodes`, which keeps what the client asks. */
function proxies(test, nodes) {
  return Promise.all(nodes.map(async ({ url }) => {
    const proxy = await new MockNode({}, url).start();
    test.after(() => proxy.stop());
    return proxy;
  }));
}

/** Checks an outcome against the block that `node` has. */
async function assertExecuted(node, signed, outcome) {
  assert.deepEqual([outcome.state, outcome.success, outcome.reason], ['executed', true, undefined]);
  assert.equal(outcome.tx, signed.hash.toHex());
  await node.untilFinalized(outcome.block);
  assert.equal(await node.rpc('chain_getBlockHash', outcome.block), outcome.blockHash);
  assert.equal((await node.rpc('chain_getBlock', outcome.blockHash)).block.extrinsics[outcome.index], signed.toHex());
}

describe('the client, with one real node behind mocks that misbehave', { concurrency: true }, () => {
  const network = new Network();
  let node;
  let accounts;

  before(async () => {
    [node] = (await network.start({ chain: 'dev', count: 1 })).validators;
    accounts = await fund(node.api, Array.from({ length: 21 }, (_, index) => `client/${index}`));
  });
  after(() => network.stop());

  const remark = (nonce = 0, signer = accounts.pop()) => sign(node.api, node.api.tx.system.remark('hello'), signer, nonce);
  const mocks = (test, ...handlers) =>
    Promise.all(handlers.map(async (own) => {
      const mock = await new MockNode({ ...own }, node.url).start();
      test.after(() => mock.stop());
      return mock;
    }));
  const noReceipts = { fairlane_receipt: refuse(7001, 'no fair ordering') };

  const lies = {
    'calls it invalid': { [SUBMIT]: pretend('ready', 'invalid'), ...noReceipts },
    'refuses it': { [SUBMIT]: refuse(1010, 'Invalid Transaction'), ...noReceipts },
    'makes up a block': { [SUBMIT]: pretend({ finalized: hashOf(7) }), fairlane_receipt: ([tx]) => receiptOf(tx) },
    'makes up a skip': { [SUBMIT]: pretend(), fairlane_receipt: ([tx]) => receiptOf(tx, undefined, { state: 'skipped' }) },
    'sends nonsense for a status': { [SUBMIT]: pretend(null, { finalized: 5 }) },
    'never answers': { [SUBMIT]: () => SILENCE },
  };
  for (const [lie, handlers] of Object.entries(lies)) {
    it(`finds the true end through the second entry when the first ${lie}`, async (t) => {
      const nodes = await mocks(t, handlers, {}, {}, {});
      const signed = remark();
      const outcome = await (await connect(t, nodes, { entries: [nodes[0].url, nodes[1].url] })).send(signed);
      await assertExecuted(node, signed, outcome);
      assert.ok(new Set(outcome.confirmedBy).size >= 2);
      assert.deepEqual(nodes.map((mock) => mock.firstSaw(signed.toHex()) !== undefined), [true, true, false, false]);
    });
  }

  it('asks the second of two nodes, and does not pick one when they disagree', async (t) => {
    const nodes = await mocks(t, lies['makes up a block'], lies['calls it invalid']);
    const fairlane = await connect(t, nodes);
    const heard = new Set();
    const stop = new AbortController();
    const sent = fairlane.send(remark(0, alice), { sendToAll: true, signal: stop.signal, onReport: ({ state }) => heard.add(state) });
    await until('both verdicts', () => heard.has('executed') && heard.has('rejected'));
    stop.abort();
    await assert.rejects(sent, { name: 'AbortError' });
  });

  it('waits when two nodes reject what two others hold', async (t) => {
    const nodes = await mocks(t, lies['refuses it'], lies['refuses it'], {}, {});
    const signed = remark();
    await assertExecuted(node, signed, await (await connect(t, nodes)).send(signed, { sendToAll: true }));
  });

  it('checks a block with other nodes where there are no receipts', async (t) => {
    const nodes = await mocks(t, { [SUBMIT]: pretend({ finalized: node.api.genesisHash.toHex() }), ...noReceipts }, noReceipts, noReceipts, noReceipts);
    const signed = remark();
    await assertExecuted(node, signed, await (await connect(t, nodes, { entries: [nodes[0].url, nodes[1].url] })).send(signed));
  });

  it('has nodes without receipts confirm what only the entry was given', async (t) => {
    const nodes = await mocks(t, noReceipts, noReceipts, noReceipts, noReceipts);
    const signed = remark();
    await assertExecuted(node, signed, await (await connect(t, nodes)).send(signed));
  });

  it('shows the others nothing that a real entry refuses or holds for a nonce', async (t) => {
    const nodes = await mocks(t, {}, {}, {}, {});
    const [fairlane, signer] = [await connect(t, nodes, { entryTimeoutMs: 3000 }), accounts.pop()];
    const [early, unpaid] = [remark(1, signer), remark(0, account('broke'))];
    const stale = sign(node.api, node.api.tx.system.remark('stale'), signer, 0);
    const sent = fairlane.send(early);
    assert.match((await fairlane.send(unpaid)).reason, /Inability to pay/);
    await sleep(5000);
    const seen = (signed) => nodes.map((mock) => mock.firstSaw(signed.toHex()) !== undefined);
    assert.deepEqual(seen(early), [true, false, false, false]);
    await fairlane.send(remark(0, signer));
    await assertExecuted(node, early, await sent);
    assert.match((await fairlane.send(stale)).reason, /outdated/);
    for (const signed of [unpaid, stale]) assert.deepEqual(seen(signed), [true, false, false, false]);
  });

  it('follows a transaction whose place was given up to its next place, through the second entry', async (t) => {
    const givenUp = { fairlane_receipt: ([tx]) => givenUpReceipt(tx) };
    const nodes = await mocks(t, { [SUBMIT]: pretend('ready'), ...givenUp }, givenUp, givenUp, givenUp);
    const fairlane = await connect(t, nodes, { entries: [nodes[0].url, nodes[1].url], entryTimeoutMs: 3000 });
    const [signed, told] = [remark(), new Set()];
    const sent = fairlane.send(signed, { onReport: ({ url, state, reason }) => state === 'pending' && /given up/.test(reason) && told.add(url) });
    await until('all to say so, and the second entry to have the body', () => told.size === 4 && nodes[1].firstSaw(signed.toHex()));
    nodes.forEach(({ handlers }) => delete handlers.fairlane_receipt);
    await assertExecuted(node, signed, await sent);
    assert.deepEqual(nodes.slice(2).filter((mock) => mock.firstSaw(signed.toHex())), []);
  });

  it('ends a transaction that was given up once its entry has let go, unless it has new stamps', async (t) => {
    const [watch, stamps] = [watched('ready'), [{ set: 0, lane: 0, number: `${NOON}`, block: 21 }]];
    const givenUp = { fairlane_receipt: ([tx]) => ({ ...givenUpReceipt(tx), stamps }) };
    const nodes = await mocks(t, { [SUBMIT]: watch, ...givenUp }, givenUp, givenUp, givenUp);
    const sent = (await connect(t, nodes)).send(remark(0, bob));
    await until('the entry to have it', () => watch.tell);
    watch.tell('dropped');
    assert.equal(await Promise.race([sent, sleep(3000)]), undefined);
    stamps[0].block = 7;
    const { state, reason, confirmedBy } = await eventually('the outcome', sent);
    assert.deepEqual([state, reason, confirmedBy], ['dropped', 'the node reports it dropped', [nodes[0].url]]);
  });

  it('tries a full node again', async (t) => {
    const [mock] = await mocks(t, { [SUBMIT]: refuse(1016, 'Immediately Dropped') });
    const signed = remark();
    const onReport = ({ state }) => state === 'busy' && delete mock.handlers[SUBMIT];
    await assertExecuted(node, signed, await (await connect(t, [mock])).send(signed, { onReport }));
    assert.equal(mock.calls(SUBMIT).length, 2);
  });

  it('learns the end from a node that was away when it came', async (t) => {
    const [mock] = await mocks(t, {});
    const [fairlane, signer] = [await connect(t, [mock]), accounts.pop()];
    // It waits for its predecessor, or it might be final before the node is away.
    const [signed, heard] = [remark(1, signer), new Set()];
    const sent = fairlane.send(signed, { onReport: ({ state }) => heard.add(state) });
    await until('the node to hold it', () => heard.has('pending'));
    await mock.stop();
    await node.submit(remark(0, signer).toHex());
    await until('it to execute', async () => heard.has('unreachable') && (await nonceOf(node.api, signer)) === 2);
    await mock.start();
    await assertExecuted(node, signed, await sent);
    assert.ok(heard.has('unreachable') && !heard.has('rejected'));
  });

  it('gives the reason that most nodes give for a rejection', async (t) => {
    const fairlane = await connect(t, await mocks(t, lies['makes up a block'], {}, {}, {}));
    const outcome = await fairlane.send(remark(0, account('penniless')), { sendToAll: true });
    assert.equal(outcome.state, 'rejected');
    assert.match(outcome.reason, /^1010: .*Inability to pay/);
  });

  it("times out with each node's last word", async (t) => {
    const nodes = await mocks(t, { [SUBMIT]: pretend('ready'), ...noReceipts }, {});
    await nodes[1].stop();
    await assert.rejects((await connect(t, nodes)).send(remark(0, bob), { timeoutMs: 3000 }), ({ kind, message, reports }) => {
      assert.equal(kind, 'timeout');
      assert.match(message, /may still execute/);
      assert.deepEqual(reports.map(({ url }) => url), nodes.map(({ url }) => url));
      assert.equal(reports[1].state, 'unreachable');
      return true;
    });
  });

  it("moves polkadot.js's calls and subscriptions away from entries that fail", async (t) => {
    const nodes = await mocks(t, { state_getMetadata: () => '0x00', state_call: () => '0x00' }, {}, {}, {});
    const { api } = await connect(t, nodes, { entries: nodes.map(({ url }) => url) });
    let newest = 0;
    await api.rpc.chain.subscribeNewHeads(({ number }) => (newest = number.toNumber()));
    await nodes[1].stop();
    nodes[2].handlers.system_health = () => SILENCE;
    nodes[2].blurt('this is not JSON');
    const best = await node.best();
    await until('later heads', () => newest > best + 1);
    assert.equal(await balanceOf(api, dave), await balanceOf(node.api, dave));
    assert.equal(nodes[3].calls('chain_subscribeNewHead').length + nodes[3].calls('chain_subscribeNewHeads').length, 1);
  });

  it('passes over a node that stops answering', async (t) => {
    const nodes = await mocks(t, { fairlane_status: () => SILENCE }, { fairlane_status: () => statusOf(9) });
    const fairlane = await connect(t, nodes, { requestTimeoutMs: 10_000 });
    assert.equal((await fairlane.status()).block.number, 9);
  });

  it('lets its process exit while one node is frozen and one is down', async (t) => {
    const nodes = await mocks(t, {}, {}, {}, {});
    nodes[1].freeze();
    await nodes[2].stop();
    // With an hour's patience, a timer or a socket that was left behind would keep it alive.
    const script = `
      import { Fairlane } from '@fairlane/client';
      const fairlane = await Fairlane.connect(process.argv.slice(2), { requestTimeoutMs: 3_600_000, entryTimeoutMs: 3_600_000 });
      const onReport = ({ state }) => state === 'pending' && fairlane.close();
      await fairlane.send(process.argv[1], { timeoutMs: 3_600_000, onReport }).catch(({ kind }) => console.log(kind));`;
    const args = ['--input-type=module', '-e', script, remark(5).toHex(), ...nodes.map(({ url }) => url)];
    assert.equal((await run(process.execPath, args, join(ROOT, 'client'))).stdout, 'closed\n');
  });

  it('keeps all 64 bits of a stamp, and prefers a node that knows the transaction', async (t) => {
    const knowing = { fairlane_receipt: ([tx]) => receiptOf(tx, [0n, 1n, 2n, U64_MAX - NOON]) };
    const fairlane = await connect(t, await mocks(t, { fairlane_receipt: ([tx]) => unknownReceipt(tx) }, { fairlane_receipt: () => 5 }, knowing));
    const { stamps, release } = await fairlane.receipt(hashOf(1));
    assert.deepEqual(stamps.map(({ number }) => number), [NOON, NOON + 1n, NOON + 2n, U64_MAX]);
    assert.equal(release.median, NOON + 1n);
  });

  it('names what is wrong with an answer', async (t) => {
    const [mock] = await mocks(t, {});
    const fairlane = await connect(t, [mock]);
    const tx = hashOf(1);
    const stamped = (number) => () => receiptOf(tx, undefined, { stamps: [{ set: 0, lane: 0, number, block: 1 }] });
    const cases = [
      ['receipt', tx, stamped(17), 'malformed', /receipt\.stamps\[0\]\.number should be a decimal string below 2\^64, and is 17/],
      ['receipt', tx, stamped(`${U64_MAX + 1n}`), 'malformed', /stamps\[0\]\.number/],
      ['receipt', tx, stamped('-1'), 'malformed', /stamps\[0\]\.number/],
      ['receipt', tx, () => receiptOf(hashOf(2)), 'malformed', /receipt\.tx should be 0x0001/],
      ['receipt', tx, () => receiptOf(tx, undefined, { state: 'won' }), 'malformed', /receipt\.state should be one of/],
      ['receipt', tx, () => null, 'malformed', /receipt should be an object, and is null/],
      ['status', undefined, () => statusOf(9, { queue: undefined }), 'malformed', /status\.queue should be an object, and is missing/],
      ['block', 3, () => blockOf(4), 'malformed', /block\.number should be 3/],
      ['block', 3, () => blockOf(3, { stamps: 0.5 }), 'malformed', /block\.stamps should be a whole number/],
      ['block', 3, refuse(7001, 'no fair ordering'), 'unsupported', /7001: no fair ordering/],
      ['block', 3, refuse(7002, 'pruned'), 'pruned', /7002: pruned/],
      ['block', 3, refuse(7003, `\x1b[2J${'x'.repeat(9000)}`), 'rpc', /7003: {2}\[2Jx{1,300}…$/],
    ];
    for (const [method, argument, handler, kind, message] of cases) {
      mock.handlers[`fairlane_${method}`] = handler;
      await assert.rejects(fairlane[method](argument), { name: 'FairlaneError', kind, message });
    }
  });

  it('refuses bad arguments, no live node, and use after closing', async (t) => {
    const [mock, down] = await mocks(t, {}, {});
    await down.stop();
    await assert.rejects(Fairlane.connect([]), RangeError);
    await assert.rejects(Fairlane.connect([mock.url.replace('ws', 'http')]), TypeError);
    await assert.rejects(Fairlane.connect([mock.url, `${mock.url}/`], { maxFaulty: 1 }), /maxFaulty must be a whole number from 0 to 0/);
    await assert.rejects(Fairlane.connect([down.url]), { kind: 'unreachable', message: /ECONNREFUSED/ });
    const fairlane = await connect(t, [mock]);
    await assert.rejects(fairlane.send('0x123'), TypeError);
    await assert.rejects(fairlane.receipt('0x12'), TypeError);
    await assert.rejects(fairlane.block(-1), RangeError);
    await fairlane.close();
    await assert.rejects(fairlane.status(), { kind: 'closed' });
    await assert.rejects(fairlane.send(remark(0, alice)), { kind: 'closed' });
  });
});

describe("the client's outcome of a call", { concurrency: true }, () => {
  const network = new Network();
  const senders = Array.from({ length: 16 }, (_, index) => account(`caller/${index}`));
  const PATH = [{ Native: null }, { WithId: 1 }];
  const IMPOSSIBLE = ['assetConversion', 'ProvidedMinimumNotSufficientForSwap'];
  let fairlane, tx;

  before(async () => {
    const [node] = (await network.start({ chain: 'dev', count: 1, endowed: senders.map(({ address }) => address) })).validators;
    fairlane = await Fairlane.connect([node.url]);
    ({ tx } = fairlane.api);
  });
  after(async () => {
    await fairlane?.close();
    await network.stop();
  });

  const send = async (call, signer, options) => fairlane.send(await call.signAsync(signer, { nonce: -1, ...options }));
  const swap = (least) => tx.assetConversion.swapExactTokensForTokens(PATH, UNIT, least, dave.address, true);
  const [good, bad] = [() => swap(1), () => swap(UNIT)];
  const count = ({ events }, name) => events.filter(({ method }) => method === name).length;

  function assertFailed({ state, success, error }, expected) {
    assert.deepEqual([state, success, error?.section, error?.name], ['executed', false, ...expected]);
    assert.match(error.docs, /^[A-Z].*\.$/);
  }

  it('has its own events and the fee that was taken, whether a swap works or its limit is impossible', async () => {
    await Promise.all([[good(), UNIT], [bad(), 0n]].map(async ([call, spent]) => {
      const signer = senders.pop();
      const before = await balanceOf(fairlane.api, signer);
      const outcome = await send(call, signer, { tip: 12_345 });
      if (spent) assert.deepEqual([outcome.success, outcome.error], [true, null]);
      else assertFailed(outcome, IMPOSSIBLE);
      assert.equal(await balanceOf(fairlane.api, signer), before - spent - outcome.fee);
      const swappers = outcome.events.filter(fairlane.api.events.assetConversion.SwapExecuted.is).map(({ data }) => `${data.who}`);
      assert.deepEqual([swappers, count(outcome, 'TransactionFeePaid')], [spent ? [signer.address] : [], 1]);
    }));
  });

  it('names an error that belongs to no pallet', async () => {
    const [tooMuch, notRoot] = await Promise.all([tx.balances.transferKeepAlive(dave.address, 10n ** 18n), tx.system.setHeapPages(1)].map((call) => send(call, senders.pop())));
    assertFailed(tooMuch, ['token', 'FundsUnavailable']);
    assertFailed(notRoot, ['dispatch', 'BadOrigin']);
  });

  for (const [batch, swaps] of [['batch', 1], ['forceBatch', 2], ['batchAll', 0]]) {
    it(`is a failure if a call in utility.${batch} fails`, async () => {
      const outcome = await send(tx.utility[batch]([good(), bad(), good()]), senders.pop());
      assertFailed(outcome, IMPOSSIBLE);
      assert.equal(count(outcome, 'SwapExecuted'), swaps);
    });
  }

  it('is a success if the fallback of utility.ifElse works', async () => {
    assert.equal((await send(tx.utility.ifElse(bad(), good()), senders.pop())).success, true);
  });

  it("is that of a proxy's call", async () => {
    const [owner, proxy] = senders.splice(-2);
    await send(tx.proxy.addProxy(proxy.address, 'Transfer', 0), owner);
    const through = (call) => send(tx.proxy.proxy(owner.address, null, call), proxy);
    assertFailed(await through(tx.utility.batch([bad()])), IMPOSSIBLE);
    assert.equal((await through(good())).success, true);
  });

  it("is that of a multisig's call, once that runs", async () => {
    const pair = senders.splice(-2);
    const call = bad();
    const approve = (signer, other, when) => send(tx.multisig.asMulti(2, [other.address], when, call, { refTime: 10n ** 11n, proofSize: 10 ** 6 }), signer);
    await send(tx.balances.transferKeepAlive(encodeAddress(createKeyMulti(pair.map(({ address }) => address), 2)), 10n * UNIT), pair[0]);
    const proposed = await approve(pair[0], pair[1], null);
    assert.deepEqual([proposed.success, count(proposed, 'MultisigExecuted')], [true, 0]);
    assertFailed(await approve(pair[1], pair[0], { height: proposed.block, index: proposed.index }), IMPOSSIBLE);
  });

  it("is that of the admin's call", async () => {
    assertFailed(await send(tx.sudo.sudo(good()), alice), ['dispatch', 'BadOrigin']);
    assertFailed(await send(tx.sudo.sudoAs(bob.address, bad()), alice), IMPOSSIBLE);
    assert.equal((await send(tx.sudo.sudoAs(bob.address, good()), alice)).success, true);
  });
});

describe('the client, with four validators', () => {
  const network = new Network();
  const directory = mkdtempSync(join(tmpdir(), 'fairlane-client-'));

  before(async () => {
    const { stdout } = await run('npm', ['pack', '--silent', '--pack-destination', directory], join(ROOT, 'client'));
    writeFileSync(join(directory, 'package.json'), '{ "private": true, "type": "module" }');
    await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', `./${stdout.trim()}`, '@polkadot/api@16.5.6'], directory);
    await network.start();
  });
  after(async () => {
    await network.stop();
    rmSync(directory, { recursive: true, force: true });
  });

  it('reports a transaction that is skipped at its turn', async (t) => {
    const fairlane = await connect(t, network.validators);
    const { api } = fairlane;
    // The second waits for the first, so that both are checked while the account has funds.
    const [drain, unpaid] = [api.tx.balances.transferAll(dave.address, false), api.tx.system.remark('unpaid')];
    const heard = [];
    const second = fairlane.send(sign(api, unpaid, eve, 1), { sendToAll: true, onReport: ({ state }) => heard.push(state) });
    await until('every validator to hold the second', () => heard.length >= 4);
    assert.equal((await fairlane.send(sign(api, drain, eve, 0), { sendToAll: true })).state, 'executed');
    const outcome = await second;
    assert.equal(outcome.state, 'skipped');
    for (const node of network.validators) await until('its receipt', async () => (await node.rpc('fairlane_receipt', outcome.tx)).state === 'skipped');
    assert.equal(outcome.reason, (await fairlane.receipt(outcome.tx)).reason);
  });

  it('hears of finality with no poll, and without the `finalized` of the watch', async (t) => {
    const nodes = await proxies(t, network.validators);
    const fairlane = await connect(t, nodes);
    const signed = await fairlane.api.tx.system.remark('prompt').signAsync(ferdie, { nonce: -1 });
    // The proxies deny finality until the client has nothing left to ask.
    for (const [index, proxy] of nodes.entries()) {
      proxy.withholds = ({ method, params }) => method === 'chain_finalizedHead' || params?.result?.finalized !== undefined;
      proxy.handlers.fairlane_receipt = async ([tx]) => ({ ...(await network.validators[index].rpc('fairlane_receipt', tx)), finalized: false });
      proxy.handlers.chain_getFinalizedHead = () => fairlane.api.genesisHash.toHex();
    }
    stopClientPolls(t);
    let isIncluded = false;
    const sent = fairlane.send(signed, { onReport: ({ reason }) => (isIncluded ||= reason === 'executed, not finalized') });
    await until('a block', () => isIncluded);
    await network.validators[0].untilFinalized((await network.validators[0].best()) + 4);
    for (const proxy of nodes) {
      proxy.handlers = {};
      proxy.withholds = ({ params }) => params?.result?.finalized !== undefined;
    }
    await assertExecuted(network.validators[0], signed, await eventually('the outcome', sent));
  });

  it('waits for an entry that restarts, and shows no other node the body', async (t) => {
    const [entry, ...rest] = network.validators.toReversed();
    const others = await proxies(t, rest);
    const fairlane = await connect(t, [entry, ...others], { entryTimeoutMs: 500 });
    const call = fairlane.api.tx.system.remark('for my entry alone');
    const signed = await call.signAsync(ferdie, { nonce: -1, era: 0 });
    await entry.stop();
    const [sent, fee] = [fairlane.send(signed), call.paymentInfo(ferdie.address, { nonce: 0 })];
    await rest[0].untilFinalized((await rest[0].best()) + 8);
    const stateMeanwhile = (await rest[0].rpc('fairlane_receipt', signed.hash.toHex())).state;
    await entry.start();
    assert.equal(stateMeanwhile, 'unknown');
    await assertExecuted(rest[0], signed, await eventually('the outcome', sent));
    assert.ok((await fee).partialFee.toBigInt() > 0n);
    assert.deepEqual(others.filter((proxy) => proxy.firstSaw(call.method.toHex().slice(2))), []);
  });

  it('drops a transaction whose entry does not come back, and it never executes', async (t) => {
    const [entry, ...rest] = network.validators.toReversed();
    const others = await proxies(t, rest);
    const fairlane = await connect(t, [entry, ...others], { entryTimeoutMs: 500 });
    const signed = await fairlane.api.tx.system.remark('for nobody').signAsync(ferdie, { nonce: -1, era: 0 });
    await entry.stop();
    // This asks every node, so the client has then noticed that the entry is gone.
    await fairlane.receipt(hashOf(1));
    const { state, reason } = await fairlane.send(signed, { timeoutMs: 8000 }).finally(() => entry.start());
    assert.equal(state, 'dropped');
    assert.match(reason, /^no trusted entry could be reached/);
    assert.deepEqual(others.filter((proxy) => proxy.firstSaw(signed.toHex())), []);
    // The nonce is free for another.
    const second = sign(fairlane.api, fairlane.api.tx.system.remark('instead'), ferdie, signed.nonce.toNumber());
    await entry.untilFinalized(await rest[0].best());
    await assertExecuted(rest[0], second, await eventually('the outcome', fairlane.send(second)));
  });

  it('follows a transaction while its entry dies, and reads why it got its place', async (t) => {
    const [first, , , last] = network.validators;
    const [entry] = await proxies(t, [last]);
    const fairlane = await connect(t, [entry, ...network.validators.slice(0, 3)]);
    const signed = await fairlane.api.tx.system.remark('mid-way').signAsync(charlie, { nonce: -1 });
    // The entry dies once a block has the transaction, and tells the client nothing of that.
    entry.handlers.fairlane_receipt = ([tx]) => unknownReceipt(tx);
    const died = new Promise((resolve) => {
      entry.withholds = ({ params }) => {
        const isInBlock = params?.result?.inBlock !== undefined;
        if (isInBlock) resolve(last.stop());
        return isInBlock || params?.result?.finalized !== undefined;
      };
    });
    const [outcome] = await eventually('the outcome', Promise.all([fairlane.send(signed), died]));
    await assertExecuted(first, signed, outcome);

    await Promise.all(network.validators.slice(0, 3).map((node) => node.untilFinalized(outcome.block)));
    const { state, stamps, release, turn } = await fairlane.receipt(signed.hash);
    assert.equal(state, 'executed');
    assert.deepEqual(turn, { block: outcome.block, hash: outcome.blockHash, index: outcome.index });
    const counted = stamps.filter(({ block }) => block <= release.block).map(({ number }) => number);
    assert.equal(release.median, counted.sort((a, b) => Number(a - b))[1]);
    assert.ok(release.median < release.watermark);
    assert.ok(release.finalized && release.block < turn.block);

    const { turns } = await fairlane.block(outcome.block);
    assert.deepEqual(turns, [{ tx: outcome.tx, index: outcome.index, state: 'executed', reason: null }]);
    assert.equal(await fairlane.block(1_000_000), null);
    const { lanes, watermark, rule } = await fairlane.status();
    assert.deepEqual([lanes.length, rule.maxFaulty], [4, 1]);
    assert.ok(watermark >= release.watermark);
    assert.deepEqual({ ...(await fairlane.send(signed)), confirmedBy: [] }, { ...outcome, confirmedBy: [] });
  });

  it('runs its example when installed elsewhere, with one node down', async () => {
    const [{ api }, , , last] = network.validators;
    await last.stop();
    copyFileSync(join(directory, 'node_modules/@fairlane/client/examples/transfer.mjs'), join(directory, 'transfer.mjs'));
    const before = await balanceOf(api, bob);
    const { stdout } = await run(process.execPath, ['transfer.mjs', ...network.validators.map(({ url }) => url)], directory);
    assert.match(stdout, new RegExp(`^${last.url}: unreachable`, 'm'));
    assert.match(stdout, /^It worked, for a fee of \d+$/m);
    assert.match(stdout, /^Lane \d stamped it \d+\n(.*\n)*Its median \d+ gave it position \d+/m);
    await network.validators[0].untilFinalized(Number(stdout.match(/executed in block (\d+)/)[1]));
    assert.equal(await balanceOf(api, bob), before + UNIT);
  });

  it('brings its types along', async () => {
    const source = `
      import { Fairlane } from '@fairlane/client';
      export const median: string | undefined = (await (await Fairlane.connect([])).receipt('0x')).release?.median;`;
    writeFileSync(join(directory, 'use.ts'), source);
    const args = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', 'use.ts'];
    await assert.rejects(run(join(ROOT, 'node_modules/.bin/tsc'), args, directory), { stdout: /^use\.ts\(3,\d+\): error TS2322: Type 'bigint \| undefined'.*\n( .*\n)*$/ });
  });
});
