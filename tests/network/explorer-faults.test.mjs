// The explorer in headless Chromium, on one real network where things go wrong. The last test stops two validators.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { hashesOf, launch, overflow, visit } from './lib/browser.mjs';
import { serveExplorer } from './lib/browser-servers.mjs';
import { MockNode, refuse } from './lib/mock-node.mjs';
import { Network } from './lib/network.mjs';
import { alice, bob, charlie, dave, eve, ferdie, nonceOf, signAndFinish, UNIT } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const NAMES = ['Alder Bank', 'Birch & Co', '<b>Cedar</b>', 'Dogwood'];
const ACCOUNTS = [alice, bob, charlie, dave].map(({ address }) => address);
const VERDICT = /won\.|No result|could not start/;
const SUBMIT = 'author_submitAndWatchExtrinsic';

describe('the explorer, when things go wrong', () => {
  const network = new Network();
  let browser;
  before(async () => {
    await network.start({ properties: { validatorNames: Object.fromEntries(ACCOUNTS.map((account, index) => [account, NAMES[index]])) } });
    browser = await launch();
  });
  after(() => Promise.all([browser?.close(), network.stop()]));

  /** A way to each validator that a test can cut, or lead elsewhere. */
  async function relays(test) {
    const all = await Promise.all(network.validators.map(({ url }) => new MockNode({}, url).start()));
    test.after(() => Promise.all(all.map((relay) => relay.stop())));
    return all;
  }

  async function startRace({ page, sees }, nodes = 4) {
    await sees('#connection', `Connected to ${nodes} of`);
    await page.getByRole('button', { name: 'Run a race' }).click();
  }

  async function verdictOf({ page, sees }) {
    await sees('#race-verdict', VERDICT);
    return page.locator('#race-verdict').textContent();
  }

  it('shows the sender, the call and the error of a swap that failed, alone or in a batch', async (t) => {
    const { api } = network.validators[0];
    const swap = () => api.tx.assetConversion.swapExactTokensForTokens([{ Native: null }, { WithId: 1 }], UNIT, 10n ** 9n * UNIT, bob.address, true);
    const batch = api.tx.utility.batch([api.tx.system.remark('<img src=x>'), swap()]);
    const [alone, inBatch] = (await Promise.all([signAndFinish(swap(), bob), signAndFinish(batch, charlie)])).map(({ result }) => result);
    const error = 'assetConversion.ProvidedMinimumNotSufficientForSwap';
    const url = await serveExplorer(t, network.validators);
    const { page, problems, sees } = await visit(t, browser, `${url}/#${alone.txHash}`, { viewport: { width: 320, height: 640 } });

    await sees('#transaction-state', new RegExp(`^Failed in block \\d+ at index ${alone.txIndex}: ${error}`));
    const [sender, call, why, fee] = await page.locator('.call dd').allTextContents();
    assert.equal(sender, bob.address);
    assert.match(call, /^assetConversion\.swapExactTokensForTokens.*amountIn: 1,000,000,000,000amountOutMin/);
    assert.match(why, new RegExp(`^${error} Calculated amount out is less`));
    const paid = alone.findRecord('transactionPayment', 'TransactionFeePaid').event.data[1];
    assert.equal(BigInt(Math.round(parseFloat(fee) * Number(UNIT))), paid.toBigInt());
    await page.locator('#transaction .terms a').last().click();
    await sees(`#block-rows li:has([title="${alone.txHash}"])`, `failed: ${error}`);
    assert.equal(await overflow(page), 0);

    await page.goto(`${url}/#${inBatch.txHash}`);
    await sees('#transaction-state', new RegExp(`^Executed .* a call in it failed: ${error}$`));
    await sees('.call', new RegExp(`${charlie.address}.*utility\\.batch.*<img src=x>`));
    assert.equal(await page.locator('main img').count(), 0);
    assert.deepEqual(problems, []);
  });

  it('shows the sender and the call of a transaction that was skipped', async (t) => {
    const [{ api }, other] = network.validators;
    // Each of two entries takes one with the same nonce, unless it has read the other by then.
    const skipped = await until('a skip', async () => {
      const nonce = await api.rpc.system.accountNextIndex(dave.address);
      const pair = await Promise.all(['one', 'two'].map((text) => api.tx.system.remark(text).signAsync(dave, { nonce })));
      const answers = await Promise.allSettled(pair.map((signed, index) => network.validators[index].submit(signed.toHex())));
      if (answers.some(({ reason }) => reason)) return undefined;
      const receipts = () => Promise.all(answers.map(({ value }) => other.rpc('fairlane_receipt', value)));
      await until('a turn', async () => (await receipts()).some(({ turn }) => turn));
      await other.untilFinalized((await other.best()) + 2);
      return (await receipts()).find(({ state }) => state === 'skipped');
    });
    const { problems, sees } = await visit(t, browser, `${await serveExplorer(t, network.validators)}/#${skipped.tx}`);
    await sees('.call', new RegExp(`^Sender${dave.address}Callsystem\\.remarkremark: (one|two)$`));
    await sees('#transaction-state', /^Skipped in block \d+ at index \d+: Stale/);
    assert.deepEqual(problems, []);
  });

  it('runs the races of two tabs one after the other', async (t) => {
    const { api } = network.validators[0];
    const [url, context] = [await serveExplorer(t, network.validators), await browser.newContext()];
    const tabs = [await visit(t, context, url), await visit(t, context, url)];
    t.after(() => context.close());
    const nonces = () => Promise.all([eve, ferdie].map((signer) => nonceOf(api, signer)));
    const [victim, attacker] = await nonces();
    await Promise.all(tabs.map((tab) => startRace(tab)));
    for (const tab of tabs) {
      assert.match(await verdictOf(tab), /^The (victim|attacker) won/);
      await tab.sees('.takings', 'The victim got');
      assert.deepEqual(tab.problems, []);
    }
    await until('both races in the first node’s state', async () => `${await nonces()}` === `${[victim + 2, attacker + 4]}`);
  });

  it('says in words that a race elsewhere had taken the accounts', async (t) => {
    const nodes = await relays(t);
    for (const relay of nodes) relay.handlers[SUBMIT] = refuse(1014, 'Priority is too low: (0 vs 0)');
    const tab = await visit(t, browser, await serveExplorer(t, nodes));
    await startRace(tab);
    assert.equal(await verdictOf(tab), 'Nobody won. Another race, or someone else, used the victim’s account at the same moment. Run it again.');
    assert.doesNotMatch(await tab.page.locator('#race').textContent(), /1014:|Priority/);
  });

  it('decides a race whose entry dies, keeps the verdict on this chain, and drops it on another', async (t) => {
    const nodes = await relays(t);
    const tab = await visit(t, browser, await serveExplorer(t, nodes));
    // The first node to get a swap is the entry. It takes it, and is gone before it can answer.
    let others;
    for (const [index, entry] of nodes.entries()) {
      entry.handlers[SUBMIT] = async ([bytes]) => {
        for (const relay of nodes) delete relay.handlers[SUBMIT];
        others = nodes.filter((relay) => relay !== entry);
        await network.validators[index].submit(bytes);
        await entry.stop();
      };
    }
    await startRace(tab);
    const verdict = await verdictOf(tab);
    assert.match(verdict, /^The (victim|attacker) won/);
    await tab.sees('#race-detail', /entry went away.*The victim got/);
    for (const tx of await hashesOf(tab.page, '.places a')) {
      await until('its receipt', async () => (await network.validators[1].rpc('fairlane_receipt', tx)).state === 'executed');
    }

    const reconnect = async (upstream) => {
      await Promise.all(others.map((relay) => relay.stop()));
      await tab.sees('#notice', 'The connection is lost');
      others[0].upstream = upstream;
      await others[0].start();
      await tab.page.locator('#notice:empty').waitFor({ state: 'attached' });
    };
    await reconnect(network.validators[1].url);
    assert.equal(await tab.page.locator('#race-verdict').textContent(), verdict);

    // As after a restart of scripts/start, the new chain has the same genesis.
    const fresh = Object.assign(new Network(), { chain: network.chain });
    t.after(() => fresh.stop());
    const node = await (await fresh.create('fresh')).start();
    assert.equal(await node.rpc('chain_getBlockHash', 0), await network.validators[0].rpc('chain_getBlockHash', 0));
    await reconnect(node.url);
    await tab.sees('#facts', 'Best block0');
    assert.deepEqual(await tab.page.locator('#race-verdict, #race-detail').allTextContents(), ['', '']);
    assert.deepEqual(tab.problems, []);
  });

  it('says first that there is no quorum, and which validators are down', async (t) => {
    const { page, problems, sees } = await visit(t, browser, await serveExplorer(t, network.validators.slice(0, 1)));
    const rows = () => page.locator('#lanes tbody').evaluateAll((all) => all.map((row) => [...row.querySelectorAll('.name, .account, .presence')].map((part) => part.textContent)));
    const shows = (...states) => {
      const wanted = `${NAMES.map((name, index) => [name, states[index], ACCOUNTS[index]]).sort()}`;
      return until(`the validators to be ${states}`, async () => `${(await rows()).sort()}` === wanted);
    };
    await shows('up', 'up', 'up', 'up');
    await sees('#connection.up');

    await Promise.all(network.validators.slice(2).map((node) => node.stop()));
    await shows('up', 'up', 'down', 'down');
    await sees('#health li:first-child', 'No quorum: this node reaches 2 of 4 validators');
    for (const name of NAMES.slice(2)) await sees('#health strong', `(${name})`);
    await sees('#connection.down', /problems?\. Connected to 1 of 1 node/);
    assert.doesNotMatch(await page.locator('main').textContent(), /nothing to order/);
    assert.deepEqual(problems, []);
  });
});
