// The explorer in headless Chromium, as `npm run build` leaves it, and scripts/start, which serves it.
import { encodeAddress } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { after, before, describe, it } from 'node:test';
import { hashAtPoint, hashesOf, launch, overflow, placesOf, pointAt, visit } from './lib/browser.mjs';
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

const healthOf = (...checks) => ({ version: 1, checks });

/** The check `links` of a node that has no link to the validators `missing`, each a lane and an account. */
function reaching(...missing) {
  if (!missing.length) return { name: 'links', state: 'ok', summary: 'This node reaches every validator: 4 of 4.', remedy: null };
  const names = missing.map(([lane, who]) => `lane ${lane} (${who})`).join(', ');
  const summary = `This node reaches ${4 - missing.length} of 4 validators, itself included, and needs 3. It has no link to ${names}.`;
  return { name: 'links', state: 'problem', summary, remedy: 'Start each one’s node.' };
}

const turnsOf = (block, count) =>
  Array.from({ length: count }, (_, index) => ({ tx: `${hashOf(block).slice(0, 34)}${hashOf(index).slice(34)}`, index, state: 'executed', reason: null }));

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
    assert.deepEqual(await hashesOf(page, '#queue a'), [C, D]);

    await sees('#blocks li', '#8 to #11: no transactions');
    assert.deepEqual(await hashesOf(page, '#blocks .batch a'), [B, C]);
    assert.deepEqual(await page.locator('#blocks .tag').allTextContents(), ['batch of 2', 'overdue', 'skipped: Stale']);
    assert.deepEqual(problems, []);
  });

  it('says whether no reaction holds, where the node tells', async (t) => {
    const { mock, page, problems, sees } = await open(t);
    await sees('#facts', 'Best block10');
    assert.doesNotMatch(`${await page.locator('#facts, #lanes').allTextContents()}`, /no reaction/i);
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
    await sees('#lanes', new RegExp(`Lane 2, of validator ${encodeAddress(C)}, is closed .*microblocks\\.reopen\\(2\\)`));
    assert.equal(await page.locator('#lanes').getByText('is closed').count(), 1);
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
    assert.equal(await page.locator('body :is(script, [onerror], a:not([href^="#0x"], [href^="#block"]))').count(), 0);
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

    // Past Look up, Pause, the block's number, Open, and the link to block 7.
    for (let presses = 0; presses < 6; presses++) await page.keyboard.press('Tab');
    assert.equal(await focused(), A);
    mock.handlers.fairlane_status = () => statusOf(500);
    await sees('#facts', 'Best block500');
    assert.equal(await focused(), A);
    await page.keyboard.press('Enter');
    await sees('#transaction-state', 'Executed');
    assert.equal(await focused(), 'transaction-title');
  });

  it('shows the problems that nodes report first, as text, and is green only without any', async (t) => {
    const fine = () => healthOf(reaching(), { name: 'races', state: 'note', summary: 'A note.', remedy: null }, { name: 'disk', state: 'unknown', summary: 'Public.', remedy: null });
    const mocks = [await mockNode(t, { fairlane_health: fine }), await mockNode(t, { fairlane_health: fine })];
    const { page, problems, sees } = await visit(t, browser, await serveExplorer(t, mocks), { viewport: { width: 320, height: 640 } });
    await sees('#lanes .up');
    await sees('#connection.up', /^Connected to 2 of 2 nodes$/);
    assert.equal(await page.locator('#health li').count(), 0);

    // The blocks come from the first node.
    const remedy = `${'Do this. '.repeat(70)}And this.`;
    mocks[1].handlers.fairlane_health = () => healthOf({ name: 'disk', state: 'problem', summary: HOSTILE, remedy });
    await sees('#health li', `${HOSTILE}${remedy}From ${mocks[1].url}.`);
    await sees('#connection.down', '1 problem. Connected to 2 of 2 nodes');
    assert.ok((await page.locator('#health').boundingBox()).y < (await page.locator('#facts').boundingBox()).y);
    assert.equal(await overflow(page), 0);
    mocks[1].handlers.fairlane_health = () => ({ checks: 7 });
    await sees('#health', 'health cannot be read: health.checks should be a list');
    await mocks[1].stop();
    await sees('#connection.down', /^Connected to 1 of 2 nodes$/);
    assert.equal(await page.locator('#health li').count(), 0);
    assert.deepEqual(problems, []);
  });

  it('shows each validator’s name as text, its account, and whether any node reaches it', async (t) => {
    const markup = '<img src=x onerror="document.title=1"><b>Bank</b>';
    // A name goes by the account, whatever the prefix of its address.
    const validatorNames = { [encodeAddress(A, 2)]: markup, [encodeAddress(B)]: `\u202e${'W'.repeat(5000)}`, [encodeAddress(C)]: { name: 'C' }, junk: 'Junk' };
    const lanes = statusOf(10).lanes.map((lane, index) => ({ ...lane, account: [A, B, C, null][index] }));
    const handlers = { fairlane_status: () => statusOf(10, { lanes }), system_properties: () => ({ ss58Format: 7, validatorNames }) };
    const mocks = [await mockNode(t, handlers), await mockNode(t, handlers)];
    const { page, problems, sees } = await visit(t, browser, `${await serveExplorer(t, mocks)}/#${A}`, { viewport: { width: 320, height: 640 } });
    const texts = (selector) => page.locator(selector).allTextContents();
    await sees('#transaction .lane', `Lane 0: ${markup}`);
    await sees('#lanes .name', markup);
    assert.deepEqual(await texts('#lanes .name'), [markup, `${'W'.repeat(63)}…`]);
    assert.deepEqual(await texts('#lanes .account'), [...[A, B, C].map((account) => encodeAddress(account, 7)), `key ${lanes[3].key}`]);
    assert.deepEqual(await texts('#lanes .presence'), Array(4).fill('not known'));

    mocks[0].handlers.fairlane_health = () => healthOf(reaching([0, encodeAddress(A, 7)], [3, 'key 0x00']));
    mocks[1].handlers.fairlane_health = () => healthOf(reaching([3, 'key 0x00']));
    await until('both nodes’ views', async () => `${await texts('#lanes .presence')}` === 'up,up,up,down');
    await sees('#health', `It has no link to lane 0 (${markup}), lane 3 (key 0x00).`);
    assert.equal(await page.locator('main :is(img, b)').count(), 0);
    assert.equal(await overflow(page), 0);

    for (const odd of [null, 'text', { ss58Format: 46, tokenDecimals: -1, validatorNames: 'text' }, { ss58Format: [], validatorNames: [null, 'Name'] }]) {
      for (const mock of mocks) mock.handlers.system_properties = () => odd;
      await page.reload();
      await sees('#lanes .account', encodeAddress(A));
      assert.deepEqual(await texts('#lanes .name'), []);
    }
    assert.deepEqual(problems, []);
  });

  it('holds the lists still under the pointer, whatever happens above them, and on Pause', async (t) => {
    const moveTo = (best) => () => statusOf(best, { queue: { length: best, first: Array.from({ length: best }, (_, i) => hashOf(0x8000 + 32 * best + i)) } });
    const { mock, page, problems, sees } = await open(t, { fairlane_status: moveTo(10), fairlane_block: ([number]) => blockOf(number, { turns: turnsOf(number, 2) }) });
    let best = 10;
    const advance = async () => {
      mock.handlers.fairlane_status = moveTo((best += 3));
      await sees('#facts', `Best block${best}`);
    };
    for (const list of ['#queue', '#blocks']) {
      await page.mouse.move(0, 0);
      await sees('#blocks', `#${best}`);
      const link = page.locator(`${list} a.hash`).nth(2);
      const point = await pointAt(page, link);
      const tx = await link.getAttribute('title');
      await advance();
      mock.handlers.fairlane_health = () => healthOf({ name: 'lanes', state: 'problem', summary: list, remedy: 'Wait. '.repeat(10 * best) });
      await sees('#health', list);
      await sees('#held', 'Held still');
      assert.equal(await hashAtPoint(page, point), tx);
      await page.mouse.click(point.x, point.y);
      await page.waitForURL(`**/#${tx}`);
    }

    await page.mouse.move(0, 0);
    await sees('#blocks', `#${best}`);
    await page.getByRole('button', { name: 'Pause' }).click();
    await page.mouse.move(0, 0);
    const before = await hashesOf(page, '#lists a.hash');
    await advance();
    assert.deepEqual(await hashesOf(page, '#lists a.hash'), before);
    await page.getByRole('button', { name: 'Pause', pressed: true }).click();
    await page.mouse.move(0, 0);
    await sees('#blocks', `#${best}`);
    assert.deepEqual(problems, []);
  });

  it('opens every transaction of a block, and blocks of any age', async (t) => {
    const sizes = { 999: 130, 40: 1, 45: 2 };
    const block = ([number]) => {
      if (number < 30) refuse(7002, `Block ${number} is pruned on this node`)();
      return number > 1000 ? null : blockOf(number, { turns: turnsOf(number, sizes[number] ?? 0) });
    };
    const { page, problems, sees } = await open(t, { fairlane_status: () => statusOf(1000), fairlane_block: block });
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    const all = turnsOf(999, 130).map(({ tx }) => tx);
    await page.getByRole('link', { name: 'and 122 more' }).click();
    await sees('#block-summary', 'Rows 1 to 100 of 130');
    assert.deepEqual(await hashesOf(page, '#block-rows a'), all.slice(0, 100));
    await press('Next rows');
    assert.deepEqual(await hashesOf(page, '#block-rows a'), all.slice(100));
    await page.locator('#block-rows a').last().click();
    await sees('#transaction-state', 'Executed');
    assert.equal(await page.locator('#hash').inputValue(), all.at(-1));
    assert.equal(await page.locator('#block-rows a').count(), 30);

    for (const [typed, answer] of [['4x', 'is a whole number'], ['2000', 'There is no block 2000 yet'], ['7', 'Block 7 is pruned'], ['#50', undefined]]) {
      await page.getByLabel('Block number').fill(typed);
      await press('Open');
      await (answer ? sees('#block-state', answer) : sees('#block-summary', 'no transaction'));
    }
    for (const [button, number] of [['Earlier', 45], ['Earlier', 40], ['Later', 45]]) {
      await press(button);
      await sees(`#block-rows a[title="${turnsOf(number, 1)[0].tx}"]`);
    }
    await page.reload();
    await sees('#blocks-title', 'Block #45');
    await page.getByRole('link', { name: 'Recent blocks' }).click();
    await sees('#blocks', '#999');
    assert.deepEqual(problems, []);
  });

  it('tells another chain from a node that lags, and does not call a result a success that it cannot read', async (t) => {
    const chain = (name, best) => ({
      chain_getFinalizedHead: () => hashOf(name + best),
      chain_getHeader: ([hash]) => ({ number: `0x${hash.slice(4, 6)}`, parentHash: hashOf(0) }),
      chain_getBlockHash: ([number]) => (number > best ? null : hashOf(name + number)),
      chain_getBlock: refuse(4003, 'Client error: UnknownBlock: State already discarded'),
      fairlane_status: () => statusOf(best),
      fairlane_block: ([number]) => blockOf(number, { stamps: best, turns: turnsOf(number, 1) }),
    });
    const { mock, page, problems, sees } = await open(t, chain(0x100, 20), { path: '#block/5' });
    await sees('#facts', 'Best block20');
    await sees('#block-rows', 'result not known');
    await page.locator('#block-rows a').click();
    await sees('#transaction', 'Its call cannot be read. The nodes have pruned that block.');
    await sees('#transaction-state', /^Executed .* result not known$/);

    // A finalized block that is open is read again only on another chain.
    Object.assign(mock.handlers, chain(0x100, 15));
    await sees('#facts', 'Best block15');
    const asked = mock.calls('chain_getFinalizedHead').length;
    await until('two more looks at the chain', () => mock.calls('chain_getFinalizedHead').length >= asked + 2);
    assert.match(await page.locator('#block-summary').textContent(), /20 stamps/);
    Object.assign(mock.handlers, chain(0x200, 30));
    await sees('#block-summary', '30 stamps');
    assert.deepEqual(problems, []);
  });

  it('explains each of its own words, where it stands and in a list', async (t) => {
    const { page, sees } = await open(t, { fairlane_status: () => statusOf(10, { noReaction: noReactionOf() }) }, { path: `#${A}` });
    await sees('#blocks', 'Turns');
    await sees('#transaction', 'Watermark');
    const labels = await page.locator('.live :is(dt, th, .label), #facts dt').evaluateAll((all) => all.map((label) => [label.textContent, label.firstElementChild?.title]));
    assert.deepEqual(labels.filter(([, meaning]) => !meaning).map(([label]) => label), ['Best block', 'Finalized']);
    for (const [word, meaning] of [['Watermark', /gets its place once/], ['Counter', /promise/], ['Turns', /front of the queue/]]) {
      const [, said] = labels.find(([label]) => label === word);
      assert.match(said, meaning);
      await sees('#terms > div', `${word}${said}`);
    }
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
  await sees('#race-verdict', /won\.|No result|could not start/);
  const verdict = await page.locator('#race-verdict').textContent();
  const all = await signedAt(url);
  const order = all.slice(0, 2);
  assert.deepEqual(all.map(({ method }) => method.method), Array(3).fill('swapExactTokensForTokens'));
  const names = { [eve.address]: 'victim', [ferdie.address]: 'attacker' };
  assert.match(verdict, new RegExp(`^The ${names[order[0]?.signer]} won\\.`));
  assert.deepEqual(await hashesOf(page, '.places a'), order.map(({ hash }) => hash.toHex()));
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
    await tab.page.locator('#blocks a.hash').first().click();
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

    await tab.sees('#blocks li:has(a.hash)', 'Unordered');
    // No node has a receipt here. The race's link names the block, and a bare hash is looked for in the blocks that the page has read.
    const [tx] = await hashesOf(tab.page, '.places a');
    const [, block, index] = (await tab.page.locator('.places li').first().textContent()).match(/block (\d+), index (\d+)/);
    const isFound = async () => {
      await tab.sees('#transaction-state', new RegExp(`^Executed in block ${block} at index ${index} finalized succeeded$`));
      await tab.sees('#transaction', /assetConversion\.swapExactTokensForTokens.*It has no stamps/);
    };
    await tab.page.locator('.places a').first().click();
    await isFound();
    await tab.page.getByLabel('Transaction hash').fill(A);
    await tab.page.keyboard.press('Enter');
    await tab.sees('#transaction-state', /^Not in blocks \d+ to \d+\. Fair ordering is off/);
    await tab.page.getByLabel('Block number').fill(block);
    await tab.page.keyboard.press('Enter');
    await tab.sees(`#block-rows li:has([title="${tx}"])`, /^Unordered.*succeeded$/);
    await tab.page.getByLabel('Transaction hash').fill(tx);
    await tab.page.keyboard.press('Enter');
    await isFound();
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
