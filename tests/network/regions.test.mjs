// No reaction, with Alice, Bob and the users in one region, and Charlie and Dave in another.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { Fairlane } from '../../client/dist/index.js';
import { busyRaces } from '../bench/busy.mjs';
import { enterNearRegion, ONE_WAY_MS } from './lib/namespaces.mjs';
import { untilProtected, untilRaceNote } from './lib/protection.mjs';
import { TwoRegions } from './lib/regions.mjs';
import { copyKeeper, journalReader, lateRival, RACERS } from './lib/rivals.mjs';
import { until } from './lib/wait.mjs';

const ROUNDS = process.env.FAIRLANE_FULL ? 100 : 10;
const skip = enterNearRegion();
const timed = { skip: skip || (!process.env.FAIRLANE_FULL && 'it needs a machine to itself: use --full') };

describe('two regions', { skip }, () => {
  const network = new TwoRegions();
  const { validators } = network;
  before(() => network.start({ endowed: RACERS }));
  after(() => network.stop());

  it('have two validators near, and two far', async () => {
    const trips = await Promise.all(validators.map(async ({ api }) => {
      let shortest = Infinity;
      for (let tries = 0; tries < 10; tries++) {
        const start = performance.now();
        await api.rpc.system.health();
        shortest = Math.min(shortest, performance.now() - start);
      }
      return shortest;
    }));
    assert.deepEqual(trips.map((millis) => Math.floor(millis / ONE_WAY_MS)), [0, 0, 2, 2]);
  });

  // This one is no reaction, but a race against the entry's disk and processor.
  it('let no rival ahead who starts 20 ms later and sends to all', timed, async () => {
    assert.deepEqual(await lateRival(validators, ROUNDS, 20), []);
  });

  it("let no operator ahead who finds the hash in its validator's journal", async () => {
    assert.deepEqual(await journalReader(validators, ROUNDS), []);
  });

  it("let no operator ahead who keeps the client library's copy from its validator", async () => {
    assert.deepEqual(await copyKeeper(validators, ROUNDS, Fairlane), []);
  });

  // A slow link shows only after some seconds.
  it('are within the default bound', async () => {
    assert.deepEqual((await untilProtected(validators)).flatMap(({ problems }) => problems), []);
    await until('no note on races', async () => {
      const reports = await Promise.all(validators.map((node) => node.rpc('fairlane_health')));
      return reports.every(({ checks }) => checks.every(({ name }) => name !== 'races'));
    });
  });
});

it('a racer who starts 30 ms later and sends to all wins at most 5 of 100 on a busy chain', timed, async (t) => {
  const network = new TwoRegions();
  t.after(() => network.stop());
  const [wins] = await busyRaces(network, 100, [30]);
  t.diagnostic(`the racer went first in ${wins} of 100 races`);
  assert.ok(wins <= 5);
});

it('validators beyond the bound are reported as slow, and No reaction holds all the same', { skip }, async (t) => {
  const network = new TwoRegions();
  t.after(() => network.stop());
  const { validators } = await network.start({ properties: { fairlaneDelayBoundMillis: 10 } });
  const slow = (lanes) => new RegExp(lanes.map((lane) => `lane ${lane} does not answer within twice the delay bound of 10 ms`).join('.*'));
  await Promise.all([untilRaceNote(validators[0], slow([2, 3])), untilRaceNote(validators[3], slow([0, 1]))]);
  for (const { delayBoundMillis } of await untilProtected(validators)) assert.equal(delayBoundMillis, 10);
});
