// Races on a quiet chain, between a user and a rival who has signed beforehand and sends to all.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { untilQuiet, watchJournal } from './journal.mjs';
import { MockNode, pretend } from './mock-node.mjs';
import { account, nonceOf, sign, UNIT } from './transactions.mjs';
import { eventually, sleep, sleepAtLeast, until } from './wait.mjs';

/** So many that an account's last transaction has run before its next round. */
const PAIRS = 16;
const racers = Array.from({ length: 2 * PAIRS }, (_, index) => account(`Racer/${index}`));

/** The accounts that the chain must endow. */
export const RACERS = racers.map(({ address }) => address);

/** Resolves once all nodes have answered. One may refuse what it has from a peer already. */
export async function sendToAll(nodes, hex) {
  const answers = nodes.map((node) => node.submit(hex));
  await Promise.all([Promise.any(answers), Promise.allSettled(answers)]);
}

/**
 * The `races` in which `rival` ran before `victim`, once both of each are in a finalized block
 * after `from`.
 */
export async function lostRaces(node, from, races) {
  const places = new Map();
  await until('every racing transaction to be finalized', async () => {
    for (const last = await node.finalized(); from < last; from++) {
      const { block } = await node.rpc('chain_getBlock', await node.rpc('chain_getBlockHash', from + 1));
      for (const hex of block.extrinsics) places.set(hex, places.size);
    }
    return races.every(({ victim, rival }) => places.has(victim) && places.has(rival));
  });
  return races.filter(({ victim, rival }) => places.get(rival) < places.get(victim));
}

/** Each lane's stamps for the two, in milliseconds after the victim's first. */
async function stampsOf(node, { round, hashes }) {
  const [victim, rival] = await Promise.all(hashes.map(async (hash) => (await node.rpc('fairlane_receipt', hash)).stamps));
  const start = Math.min(...victim.map(({ number }) => Number(number)));
  const byLane = (stamps) => Object.fromEntries(stamps.map(({ lane, number }) => [lane, Math.round((Number(number) - start) / 1000)]));
  return { round, victim: byLane(victim), rival: byLane(rival) };
}

/** Lets `play` send the two transactions of each round. Returns the stamps of those that the rival won. */
async function race(validators, rounds, play) {
  const [first] = validators;
  const { api } = first;
  const [from, nonces] = await Promise.all([first.finalized(), Promise.all(racers.map((racer) => nonceOf(api, racer)))]);
  const remark = (index, text, options) => sign(api, api.tx.system.remark(`0x${text.toString('hex')}`), racers[index], nonces[index]++, options);
  const races = [];
  for (let round = 0; round < rounds; round++) {
    // The end of a chunk may cut one of them, and leaves the others whole.
    const texts = [1, 2, 3].map(() => randomBytes(16));
    const pair = [remark(round % PAIRS, Buffer.concat(texts)), remark(PAIRS + (round % PAIRS), randomBytes(8), { tip: UNIT })];
    const [victim, rival] = pair.map((signed) => signed.toHex());
    races.push({ round, victim, rival, hashes: pair.map(({ hash }) => hash.toHex()) });
    await untilQuiet(validators);
    // Keeps the rounds from falling into step with the slots.
    await sleep((round * 61) % 100);
    await play({ victim, needles: [...texts, pair[0].hash], strike: () => sendToAll(validators, rival) });
  }
  return Promise.all((await lostRaces(first, from, races)).map((lost) => stampsOf(first, lost)));
}

/**
 * Runs `send`, and strikes when the call or its hash is in the journal of `spy`, or when `send` calls its
 * argument. It throws if neither happens, so that no round passes without a rival.
 */
async function reactTo(spy, { needles, strike }, send) {
  let notice;
  const noticed = new Promise((resolve) => (notice = resolve));
  const stop = watchJournal(spy, needles, notice);
  try {
    await Promise.all([eventually(`${spy.name}'s operator to find the transaction`, noticed).then(strike), send(notice)]);
  } finally {
    stop();
  }
}

/** The user sends to the first validator, and the rival starts `millis` later. */
export function lateRival(validators, rounds, millis) {
  return race(validators, rounds, ({ victim, strike }) => Promise.all([validators[0].submit(victim), sleepAtLeast(millis).then(strike)]));
}

/** The user sends to `entry`, and the second validator's operator reacts to the first trace in its journal, which is the hash. */
export function journalReader(validators, rounds, entry = validators[0]) {
  return race(validators, rounds, (round) => reactTo(validators[1], round, () => entry.submit(round.victim)));
}

/**
 * The user gives every validator's URL to `Fairlane`, the client library's class. The second leads
 * to a proxy of its operator, who keeps what it is sent from its node, and reacts to that or to the journal.
 */
export async function copyKeeper(validators, rounds, Fairlane) {
  const [, spy] = validators;
  const notices = new Map();
  const keep = (params, send) => {
    notices.get(params[0])?.();
    return pretend('ready')(params, send);
  };
  const proxy = await new MockNode({ author_submitAndWatchExtrinsic: keep, author_submitExtrinsic: keep }, spy.url).start();
  let client;
  try {
    client = await Fairlane.connect(validators.map((node) => (node === spy ? proxy : node).url));
    const endings = [];
    const lost = await race(validators, rounds, (round) => reactTo(spy, round, (notice) => {
      notices.set(round.victim, notice);
      endings.push(client.send(round.victim).then(({ state }) => state, ({ message }) => message));
    }));
    assert.deepEqual(await Promise.all(endings), Array(rounds).fill('executed'));
    return lost;
  } finally {
    await client?.close();
    await proxy.stop();
  }
}
