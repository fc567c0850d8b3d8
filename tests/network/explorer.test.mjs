// The explorer in headless Chromium, as `npm run build` leaves it, and scripts/start, which serves it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { after, before, describe, it } from 'node:test';
import { launch, overflow, placesOf, visit } from './lib/browser.mjs';
import { serveExplorer, startScript } from './lib/browser-servers.mjs';
import { blockOf, givenUpReceipt, hashOf, NOON, noReactionOf, receiptOf, statusOf, U64_MAX, unknownReceipt } from './lib/mock-chain.mjs';
import { MockNode, refuse } from './lib/mock-node.mjs';
import { connect, freePorts } from './lib/node.mjs';
import { eve, ferdie } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const [A, B, C, D] = [0xaa, 0xbb, 0xcc, 0xdd].map(hashOf);
const HOSTILE = `<img src=x onerror="document.title='owned'"><script>document.title='owned'</script>${'W'.repeat(150)}`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

async function mockNode(test, handlers = {}) {
  const busy = {
    stamps: 16,
    releases: [
      { watermark: `${NOON}`, overdue: false, batches: [[A], [B, C]] },
      { watermark: `${NOON}`, overdue: true, batches: [[D]] },
    ],
    turns: [{ tx: A, index: 2, state: 'executed', reason: null }, { tx: B, index: 3, state: 'skipped', reason: 'Stale' }],
  };
  const mock = new MockNode({
    system_health: () => ({}),
    system_chain: () => 'Mock',
    system_chainType: () => 'Local',
    fairlane_status: () => statusOf(10),
    fairlane_block: ([number]) => blockOf(number, number === 7 ? busy : {}),
    fairlane_receipt: ([tx]) => receiptOf(tx),
    ...handlers,
  });
  test.after(() => mock.stop());
  return mock.start();
}

async function open(test, handlers, { path = '', ...options } = {}) {
  const mock = await mockNode(test, handlers);
  return { mock, ...(await visit(test, browser, `${await serveExplorer(test, [mock])}/${path}`, options)) };
}

describe('the explorer, on a mock node', () => {
  it('shows the lanes advancing, the queue, batches and overdue releases', async (t) => {
    const { mock, page, problems, sees } = await open(t);
    await sees('#lanes tbody tr', '1,003');
    await sees('#queue', 'Empty');
    mock.handlers.fairlane_status = () => statusOf(11, { queue: { length: 5000, first: [C, D] } });
    await sees('#lanes tbody tr', '1,103');
    assert.equal(await page.locator('#lanes .grew').count(), 4);
    await sees('#queue', '5,000 transactions in line');
    assert.deepEqual(await page.locator('#queue a').evaluateAll((links) => links.map(({ title }) => title)), [C, D]);

    await sees('#blocks li', '#8 to #11: nothing to order');
    assert.deepEqual(await page.locator('#blocks .batch a').evaluateAll((links) => links.map(({ title }) => title)), [B, C]);
    assert.deepEqual(await page.locator('#blocks .tag').allTextContents(), ['batch of 2', 'overdue', 'skipped: Stale']);
    assert.deepEqual(problems, []);
  });

  it('says whether no reaction holds, where the node tells', async (t) => {
    const { mock, page, problems, sees } = await open(t);
    await sees('#facts', 'Best block10');
    assert.doesNotMatch(await page.locator('main').textContent(), /no reaction/i);
    mock.handlers.fairlane_status = () => statusOf(10, { noReaction: noReactionOf() });
    await sees('#facts', 'No reactionHolds');
    await sees('#lanes', '“no reaction” holds.');
    const troubles = ['unsealed', HOSTILE, ...Array(5).fill('noEntry')].map((reason) => ({ lane: null, reason }));
    mock.handlers.fairlane_status = () => statusOf(10, { noReaction: noReactionOf(...troubles) });
    await sees('#facts', 'No reactionDoes not hold');
    await sees('#lanes', `or fair ordering is ending; ${HOSTILE}; no trusted entry; no trusted entry; 3 more).`);
    assert.deepEqual(problems, []);
  });

  it('follows a transaction from its place to its turn, and speaks of opening only on a chain that seals', async (t) => {
    const placed = (finalized, changes) => ([tx]) =>
      receiptOf(tx, undefined, { state: 'queued', turn: null, release: { ...receiptOf(tx).release, finalized }, ...changes });
    const { mock, page, problems, sees } = await open(t, { fairlane_receipt: placed(false) }, { path: `#${A}` });
    await sees('#transaction .terms', /Placed in#7OpenedNot before #7 is final$/);
    mock.handlers.fairlane_receipt = placed(true);
    await sees('#transaction .terms', /OpenedDue: #7 is final$/);
    mock.handlers.fairlane_receipt = placed(true, { state: 'executed', turn: { block: 9, hash: hashOf(9), index: 1 } });
    await sees('#transaction .terms', /Placed in#7OpenedOnce #7 was finalTurn in#9$/);
    mock.handlers.fairlane_status = () => statusOf(10, { sealed: false });
    await sees('#facts', 'Sealed until placedNo');
    await sees('#transaction .terms', /Placed in#7Turn in#9$/);
    assert.doesNotMatch(await page.locator('#transaction').textContent(), /took a place/);
    assert.deepEqual(problems, []);
  });

  it('names the validator of a closed lane, and says that a place which was given up is no end', async (t) => {
    const lanes = statusOf(10).lanes.map((lane) => ({ ...lane, account: C, closed: lane.lane === 2 }));
    const handlers = { fairlane_status: () => statusOf(10, { lanes }), fairlane_receipt: ([tx]) => givenUpReceipt(tx) };
    const { mock, page, problems, sees } = await open(t, handlers, { path: `#${A}` });
    await sees('#lanes', /Lane 2, of validator 0x00cc.* is closed .*microblocks\.reopen\(2\)/);
    assert.equal(await page.getByText('is closed').count(), 1);
    await sees('#transaction', /Placed in#7Block 20 took a place from it.*It can get another place/);
    mock.handlers.fairlane_receipt = ([tx]) => receiptOf(tx, undefined, { givenUpIn: 5 });
    await sees('#transaction', /Block 5 took a place from it.*is a later one/);
    assert.deepEqual(problems, []);
  });

  it('replaces a block that was not finalized', async (t) => {
    const { mock, sees } = await open(t, { fairlane_block: ([number]) => blockOf(number, { finalized: false, stamps: 3 }) });
    await sees('#blocks li', '#103 stamps recordednot final');
    mock.handlers.fairlane_block = ([number]) => blockOf(number, { stamps: 4 });
    await sees('#blocks li', /^#104 stamps recorded$/);
  });

  for (const [liar, lie, edge] of [['huge', U64_MAX - NOON, 1], ['tiny', -NOON, 0]]) {
    it(`marks the median on a timeline that a ${liar} stamp does not flatten`, async (t) => {
      const offsets = [0n, 1000n, 4000n, lie];
      const { page, problems, sees } = await open(t, { fairlane_receipt: ([tx]) => receiptOf(tx, offsets) }, { path: `#${A}` });
      await sees('#transaction-state', 'Executed in block 7 at index 2');
      const [first, second, third, wild] = await placesOf(page, '#transaction .stamp');
      const [median] = await placesOf(page, '#transaction .median');
      const near = (a, b) => assert.ok(Math.abs(a - b) < 0.01, `${a} is not near ${b}`);
      assert.ok(third - first > 0.5);
      near((second - first) / (third - first), 1 / 4);
      near(median, edge ? second : first);
      near(wild, edge);
      assert.match(await page.locator('#transaction .wild').textContent(), /years \(off the scale\)/);
      assert.deepEqual(problems, []);
    });
  }

  it('keeps hostile text as text, on a narrow screen too', async (t) => {
    const handlers = {
      system_chain: () => HOSTILE,
      fairlane_status: () => statusOf(10, { watermark: `${U64_MAX}`, lanes: statusOf(10).lanes.map((lane) => ({ ...lane, counter: `${U64_MAX}` })) }),
      fairlane_block: ([number]) => blockOf(number, { turns: number === 9 ? [{ tx: A, index: null, state: 'dropped', reason: HOSTILE }] : [] }),
      fairlane_receipt: ([tx]) => receiptOf(tx, [0n, 9n, 20n, U64_MAX - NOON], { state: 'skipped', reason: HOSTILE, note: HOSTILE }),
    };
    const { mock, page, problems, sees } = await open(t, handlers, { path: `#${A}`, viewport: { width: 320, height: 640 } });
    for (const place of ['#chain', '#blocks', '#transaction-state', '#transaction']) await sees(place, HOSTILE);
    assert.equal(await overflow(page), 0);

    mock.handlers.fairlane_status = refuse(7003, HOSTILE);
    await sees('#notice', HOSTILE);
    mock.handlers.fairlane_status = () => statusOf(10, { queue: { length: 1, first: ['javascript:alert(1)'] } });
    await sees('#notice', 'status.queue.first[0] should be a 32-byte hash');
    assert.equal(await page.locator('body :is(script, [onerror], a:not([href^="#0x"]))').count(), 0);
    assert.equal(await page.title(), 'Fairlane explorer');
    assert.deepEqual(problems, []);
  });

  it('moves to another node, says when all are lost, and comes back', async (t) => {
    const mocks = [await mockNode(t), await mockNode(t, { fairlane_status: () => statusOf(20) })];
    const { page, problems, sees } = await visit(t, browser, await serveExplorer(t, mocks));
    await sees('#connection', 'Connected to 2 of 2 nodes');
    await mocks[0].stop();
    await sees('#connection', 'Connected to 1 of 2 nodes');
    await sees('#facts', 'Best block20');
    await mocks[1].stop();
    await sees('#connection', 'No connection');
    await sees('#notice', 'This is what was last seen');
    await sees('#facts', 'Best block20');
    await mocks[0].start();
    await sees('#facts', 'Best block10');
    assert.equal(await page.locator('#notice').textContent(), '');
    assert.deepEqual(problems, []);
  });

  it('works by keyboard, and keeps the focus through updates', async (t) => {
    const { mock, page, sees } = await open(t, { fairlane_receipt: ([tx]) => (tx === A ? receiptOf(tx) : unknownReceipt(tx, 'Blocks before 5 are pruned.')) });
    const focused = () => page.evaluate(() => document.activeElement.id || document.activeElement.title);
    const enter = async (text) => {
      await page.keyboard.press('ControlOrMeta+A');
      await page.keyboard.insertText(text);
      await page.keyboard.press('Enter');
    };
    await sees('#blocks', 'batch of 2');
    await page.keyboard.press('Tab');
    assert.equal(await focused(), 'run-race');
    await page.keyboard.press('Tab');
    await enter('0x12');
    await sees('#transaction-state', '64 hexadecimal digits');
    await enter(D);
    await sees('#transaction', 'Blocks before 5 are pruned.');

    for (let presses = 0; presses < 2; presses++) await page.keyboard.press('Tab');
    assert.equal(await focused(), A);
    mock.handlers.fairlane_status = () => statusOf(12);
    await sees('#blocks', '#12');
    assert.equal(await focused(), A);
    await page.keyboard.press('Enter');
    await sees('#transaction-state', 'Executed');
    assert.equal(await focused(), 'transaction-title');
  });

  it('offers no race on a live chain, and says what the runtime lacks', async (t) => {
    const { page, sees } = await open(t, { system_chainType: () => 'Live', fairlane_status: refuse(7001, 'no fair ordering') });
    await sees('#notice', /gives no account of its order.*no fair ordering/);
    assert.equal(await page.locator('#run-race').isVisible(), false);
  });

  it('serves only its own files, to loopback names, under a strict policy', async (t) => {
    const mock = await mockNode(t);
    const url = await serveExplorer(t, [mock]);
    const status = async (options) => (await once(get(url, options), 'response'))[0].resume().statusCode;
    const policy = (await fetch(url)).headers.get('content-security-policy');
    assert.ok(policy.startsWith("default-src 'none'; ") && policy.includes(`connect-src 'self' ${mock.url};`));
    assert.doesNotMatch(policy, /unsafe|\*/);
    assert.equal(await status({ path: '/../serve.js' }), 404);
    assert.equal(await status({ headers: { host: 'elsewhere.invalid' } }), 403);
    assert.equal(await status({ method: 'POST' }), 405);
  });
});

/** The signed extrinsics of a node's chain, in order. */
async function signedAt(url) {
  const api = await connect(url);
  try {
    const order = [];
    const best = (await api.rpc.chain.getHeader()).number.toNumber();
    for (let number = 1; number <= best; number++) {
      const { block } = await api.rpc.chain.getBlock(await api.rpc.chain.getBlockHash(number));
      order.push(...block.extrinsics.filter(({ isSigned }) => isSigned));
    }
    return order;
  } finally {
    await api.disconnect();
  }
}

/** Runs a race, and checks the page's verdict against the order of the signers in the blocks. */
async function race({ page, sees }, url) {
  await page.getByRole('button', { name: 'Run a race' }).click();
  await sees('#race-verdict', /won\.|failed/);
  const verdict = await page.locator('#race-verdict').textContent();
  const all = await signedAt(url);
  const order = all.slice(0, 2);
  assert.deepEqual(all.map(({ method }) => method.method), Array(3).fill('swapExactTokensForTokens'));
  const names = { [eve.address]: 'victim', [ferdie.address]: 'attacker' };
  assert.match(verdict, new RegExp(`^The ${names[order[0]?.signer]} won\\.`));
  assert.deepEqual(await page.locator('.places a').evaluateAll((links) => links.map(({ title }) => title)), order.map(({ hash }) => hash.toHex()));
  assert.deepEqual(order.map(({ tip }) => !tip.isEmpty), order.map(({ signer }) => names[signer] === 'attacker'));
  // Two swaps of 5% of the pool, at a fee of 0.3%.
  const takings = { victim: /its full quote\..* lost 1[23]\d tokens/, attacker: /9\.1% less than its quote\..* gained 3[45]\d tokens/ };
  assert.match(await page.locator('.takings').textContent(), takings[names[order[0].signer]]);
  return verdict;
}

describe('the explorer, on real nodes', () => {
  it('is served by scripts/start with five validators, and explains a race', async (t) => {
    const script = await startScript(t, ['--chain', 'local-batch']);
    const [, url] = await script.prints(/The explorer is at (\S+)\n/);
    const nodes = script.output.match(/ws:\S+/g);
    assert.equal(nodes.length, 5);

    const tab = await visit(t, browser, url);
    await tab.sees('#connection', 'Connected to 5 of 5 nodes');
    await tab.sees('#facts', 'RuleBatch');
    assert.match(await race(tab, nodes[0]), /The tip (bought nothing|played no part)/);
    assert.equal(await tab.page.locator('#race .flag').count(), 2);
    await tab.sees('#lanes:has(.grew)');
    await tab.page.locator('#blocks a').first().click();
    await tab.sees('#transaction .flag', 'median');
    await tab.sees('#transaction .terms', /Placed in#(\d+)OpenedOnce #\1 was finalTurn in#\d+/);
    await tab.page.setViewportSize({ width: 320, height: 640 });
    assert.equal(await overflow(tab.page), 0);
    assert.deepEqual(tab.problems, []);

    assert.equal(await script.stop(), 0);
    await tab.sees('#connection', 'No connection');
    await assert.rejects(fetch(url));
  });

  it('is left out by scripts/start without Node.js, and explains a race on local-stock', async (t) => {
    const script = await startScript(t, ['--chain', 'local-stock'], { withNode: false });
    await script.prints(/Ctrl-C stops the chain/);
    assert.match(script.output, /Going on without the explorer: it needs Node\.js/);
    assert.doesNotMatch(script.output, /The explorer is at/);

    const nodes = script.output.match(/ws:\S+/g).map((url) => ({ url }));
    const tab = await visit(t, browser, await serveExplorer(t, nodes));
    await tab.sees('#connection', 'Connected to 4 of 4 nodes');
    await tab.sees('#lanes', 'fair ordering is off');
    assert.match(await race(tab, nodes[0].url), /fair ordering is off/i);
    assert.deepEqual(tab.problems, []);
    assert.equal(await script.stop(), 0);
  });
});

describe('scripts/start', () => {
  it("refuses an explorer's port that it cannot have", async (t) => {
    const [{ port }, free] = [await mockNode(t), await freePorts(4)];
    const cases = [
      [['--explorer-port', '65536'], /65536 is not a port/],
      [['--explorer-port', `${port}`], /is in use: choose another with --explorer-port/],
      [['--rpc-port', `${free}`, '--explorer-port', `${free + 3}`], /is a validator's/],
    ];
    for (const [args, message] of cases) {
      const script = await startScript(t, args);
      await until('an error', () => script.output.includes('error: '));
      assert.equal(await script.exited, 1);
      assert.match(script.output, message);
    }
  });
});
