// Races on a busy chain, between a user who sends to one validator and a racer who sends to all.
import assert from 'node:assert/strict';
import { lostRaces, sendToAll } from '../network/lib/rivals.mjs';
import { sleep, sleepAtLeast } from '../network/lib/wait.mjs';
import { makeAccounts, offer, presign } from './load.mjs';

export const HEAD_STARTS_MS = [0, 20, 30, 60, 100, 150, 200];
export const BACKGROUND_PER_SECOND = 100;
const BACKGROUND_ACCOUNTS = 1000;
/** It divides neither a slot nor the background's period. */
const RACE_EVERY_MS = 83;
const WARMUP_MS = 3000;

/** Starts `network`, and returns how many of `rounds` races the racer wins at each of the user's head starts. */
export async function busyRaces(network, rounds, headStarts = HEAD_STARTS_MS) {
  const count = rounds * headStarts.length;
  const accounts = makeAccounts(BACKGROUND_ACCOUNTS + 2 * count);
  const { validators } = await network.start({ endowed: accounts.map(({ address }) => address) });
  const [entry] = validators;
  const seconds = Math.ceil((WARMUP_MS + count * RACE_EVERY_MS) / 1000) + 1;
  const background = accounts.splice(0, BACKGROUND_ACCOUNTS);
  presign(entry.api, background, Math.ceil((BACKGROUND_PER_SECOND * seconds) / BACKGROUND_ACCOUNTS) + 1);
  presign(entry.api, accounts, 1);
  const races = Array.from({ length: count }, (_, index) => ({
    headStart: headStarts[index % headStarts.length],
    victim: accounts[2 * index].signed[0],
    rival: accounts[2 * index + 1].signed[0],
  }));

  const from = await entry.finalized();
  const play = async ({ headStart, victim, rival }, index) => {
    await sleep(WARMUP_MS + index * RACE_EVERY_MS);
    await Promise.all([entry.submit(victim), sleepAtLeast(headStart).then(() => sendToAll(validators, rival))]);
  };
  const [load] = await Promise.all([offer(validators, background, BACKGROUND_PER_SECOND, seconds, { burstsPerSecond: 25 }), ...races.map(play)]);
  assert.equal(load.sentAt.size, BACKGROUND_PER_SECOND * seconds, 'the validators did not take all of the background');
  const lost = await lostRaces(entry, from, races);
  return headStarts.map((millis) => lost.filter(({ headStart }) => headStart === millis).length);
}
