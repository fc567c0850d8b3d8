// A modified validator certifies a parcel whose bodies do not match its hashes.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, before, describe, it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { untilProblems } from './lib/health.mjs';
import { DAVES_KEY, ModifiedLane, startWithoutLastLane } from './lib/modified-lane.mjs';
import { Network } from './lib/network.mjs';
import { dave, eve, ferdie, nonceOf, orderingEvents, sign, sudo } from './lib/transactions.mjs';
import { transfer } from './lib/transfer.mjs';
import { resumeVoting, stopVoting } from './lib/voting.mjs';
import { eventually, sleep, until } from './lib/wait.mjs';

const LANE = 3;
/** What one void microblock may add to a transaction's wait. */
const DELAY_MS = 3000;
const GAP_MS = 200;
/** Of a remark that leaves a block less than 70 kB for inherents. */
const LONG_BYTES = 3_866_000;

describe('a void microblock', () => {
  const [network, lane] = [new Network(), new ModifiedLane()];
  let first, last;
  const named = async (name, pallet) => (await orderingEvents(first, 1, pallet)).filter((event) => event.name === name);
  const forge = (text) => ['listed', 'hidden'].map((what) => sign(first.api, first.api.tx.system.remark(`${what} ${text}`), ferdie, 0));

  /** Sends transfers for `millis`, and returns the longest that one took to execute. */
  async function longestWait(millis) {
    const { api } = first;
    const [start, waits] = [await nonceOf(api, eve), []];
    for (let nonce = start; waits.length < millis / GAP_MS; nonce++) {
      const sentAt = performance.now();
      await first.submit(sign(api, api.tx.balances.transferKeepAlive(dave.address, 1), eve, nonce).toHex());
      waits.push(until('a transfer', async () => (await nonceOf(api, eve)) > nonce).then(() => performance.now() - sentAt));
      await sleep(GAP_MS);
    }
    return Math.round(Math.max(...(await Promise.all(waits))));
  }

  before(async () => {
    last = await startWithoutLastLane(network);
    [first] = network.validators;
    await lane.start(network.validators, '//Dave');
  });
  after(() => lane.stop().then(() => network.stop()));

  it("delays others' transfers by 3 s at most, and loses its place and its lane", async (t) => {
    const usual = await longestWait(4000);
    const [listed, hidden] = forge('once');
    lane.list([listed.toHex()], { hide: [hidden.toHex()] });
    await eventually('its certificate', once(lane, 'certified'));
    const behind = await longestWait(4000);
    t.diagnostic(`the longest wait: ${usual} ms before, and ${behind} ms behind the void microblock`);
    assert.ok(behind <= usual + DELAY_MS, `${behind} ms against ${usual} ms`);

    await first.untilFinalized(await first.best());
    assert.deepEqual((await named('Dropped')).map(({ tx, reason }) => [tx, reason]), [[listed.hash.toHex(), 'Withheld']]);
    assert.deepEqual(await named('LaneClosed', 'microblocks'), [{ name: 'LaneClosed', who: dave.address, key: DAVES_KEY, lane: `${LANE}` }]);
    assert.equal(await nonceOf(first.api, ferdie), 0);
  });

  it('can be done only once', async (t) => {
    let isCertified = false;
    lane.once('certified', () => (isCertified = true));
    const [listed, hidden] = forge('twice');
    lane.list([listed.toHex()], { hide: [hidden.toHex()] });
    t.diagnostic(`the longest wait: ${await longestWait(2000)} ms`);
    assert.equal(isCertified, false);
    assert.equal((await first.rpc('fairlane_receipt', listed.hash.toHex())).state, 'unknown');
  });

  it('is named by the doctor and the audit', async () => {
    const { checks } = await untilProblems(first, ['lanes']);
    assert.match(checks.lanes.summary, new RegExp(`has closed lane ${LANE} \\(`));
    const { status, report } = audit(first, '--from', 1);
    assert.equal(status, 0);
    assert.deepEqual(report.closedLanes.map(({ lane, endedIn }) => [lane, endedIn]), [[LANE, null]]);
  });

  it('is forgiven when root reopens the lane', async () => {
    await lane.stop();
    await last.rpc('author_insertKey', 'lane', '//Dave', DAVES_KEY);
    const { set } = await first.rpc('fairlane_status');
    await sudo(first.api, first.api.tx.microblocks.reopen(LANE));
    await network.untilSigning([...network.validators, last], set + 1);
    await transfer(last, ferdie);
    assert.equal((await named('LaneReopened', 'microblocks')).length, 1);
    await untilProblems(first, []);
    assert.equal(audit(first, '--from', 1).status, 0);
  });
});

it('many void hashes lose their places, though the words leave no room for the next in line', async (t) => {
  const [network, lane] = [new Network(), new ModifiedLane()];
  t.after(() => lane.stop().then(() => network.stop()));
  await startWithoutLastLane(network);
  const [first, ...voters] = network.validators;
  await stopVoting(network, voters);
  await lane.start(network.validators, '//Dave');
  const untilQueued = (count) => until(`${count} places`, async () => (await first.rpc('fairlane_status')).queue.length === count);

  const listed = Array.from({ length: 2000 }, (_, index) => `0x${index.toString(16).padStart(8, '0')}`);
  lane.list(listed, { hide: listed.toReversed() });
  await untilQueued(listed.length);
  await first.submit(sign(first.api, first.api.tx.system.remark(`0x${'00'.repeat(LONG_BYTES)}`), eve, 0).toHex());
  await untilQueued(listed.length + 1);
  await resumeVoting(voters);
  await until('the long remark', async () => (await nonceOf(first.api, eve)) === 1);
});
