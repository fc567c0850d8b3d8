// A user who swaps, and a bot that buys just before and sells just after.
import { watchJournal } from '../network/lib/journal.mjs';
import { nonceOf, sign } from '../network/lib/transactions.mjs';
import { eventually, sleep, until } from '../network/lib/wait.mjs';
import { ASSETS, bot, TOKEN, user } from './chain.mjs';
import { holdings, profitSince, reserves, swap, SWAP } from './pool.mjs';

/** The user accepts this many percent less than the quote. */
const SLIPPAGE = 1n;
const TIP = TOKEN / 10n;

/** What the pool gives for `amount`, after its fee of 0.3%. */
const quote = (amount, [paid, taken]) => (amount * 997n * taken) / (paid * 1000n + amount * 997n);

/** The most that the bot can buy with, before the user's swap would fail. */
function frontSize(amount, least, [paid, taken]) {
  let [low, high] = [0n, paid];
  while (high - low > TOKEN / 1000n) {
    const size = (low + high) / 2n;
    if (quote(amount, [paid + size, taken - quote(size, [paid, taken])]) > least) low = size;
    else high = size;
  }
  return low;
}

const submit = (node, signed) => node.submit(signed.toHex());

/** Resolves once `probe` sees the swap, to `source`. It asks without a pause. */
async function poll(source, probe, isOver) {
  while (!isOver()) if (await probe()) return source;
}

/** Resolves once `node` writes down the swap's hash, or the end of its call: its limit, its receiver and a flag. */
function readJournal(node, signed) {
  const needles = [Buffer.from(signed.hash), Buffer.from(signed.method.toU8a()).subarray(-(16 + 32 + 1))];
  return eventually('the swap in the journal', new Promise((resolve) => watchJournal(node, needles, () => resolve('journal'))));
}

export class Market {
  /**
   * The last validator is in league with the bot: the bot reads its pool, and if that shows nothing,
   * learns of a swap as soon as that validator has it. That validator's stamps are honest.
   * With `readsJournal`, the bot is the second validator's own, and finds a swap in its journal.
   * A sealed swap shows only its hash, which this bot is allowed to recognize.
   */
  constructor(nodes, slotMillis, { readsJournal = false } = {}) {
    Object.assign(this, { nodes, slotMillis, readsJournal, api: nodes[0].api, insider: nodes.at(readsJournal ? 1 : -1) });
  }

  /** `toAll` says whether the user sends to every validator, or to one honest one. */
  async trade(swaps, toAll, progress = () => {}) {
    const total = { swaps, seenInPool: 0, ahead: 0, sandwiched: 0, profit: 0n, userLoss: 0n };
    const honest = this.nodes.filter((node) => node !== this.insider);
    for (let round = 0; round < swaps; round++) {
      const result = await this.#round(round, toAll ? this.nodes : [honest[round % honest.length]]);
      for (const [key, value] of Object.entries(result)) total[key] += typeof value === 'boolean' ? Number(value) : value;
      progress(round + 1);
    }
    return total;
  }

  async #round(round, entries) {
    const { api, insider } = this;
    const path = round % 2 ? ASSETS : ASSETS.toReversed();
    const [pool, wealth, userNonce, botNonce, from] = await Promise.all([
      reserves(api, path),
      holdings(api, bot, path),
      nonceOf(api, user),
      nonceOf(api, bot),
      this.nodes[0].best(),
    ]);
    const [, userHad] = await holdings(api, user, path);
    const least = (quote(SWAP, pool) * (100n - SLIPPAGE)) / 100n;
    const victim = sign(api, swap(api, path, SWAP, least, user), user, userNonce);
    // Signed beforehand, as if the bot needed no time to think.
    const size = frontSize(SWAP, least, pool);
    const front = sign(api, swap(api, path, size, 1n, bot), bot, botNonce, { tip: TIP });
    const back = sign(api, swap(api, path.toReversed(), quote(size, pool), 1n, bot), bot, botNonce + 1);

    // Spreads the swaps evenly over a slot.
    await sleep((round * 309 - (Date.now() % this.slotMillis) + this.slotMillis) % this.slotMillis);
    let hasNoticed = false;
    const isOver = () => hasNoticed;
    const ask = (method, ...params) => insider.api._rpcCore.provider.send(method, params);
    const [hex, hash] = [victim.toHex(), victim.hash.toHex()];
    const isFair = Boolean(api.query.fairOrdering);
    const inPool = poll('pool', async () => (await ask('author_pendingExtrinsics')).includes(hex), isOver);
    const noticed = Promise.race(this.readsJournal ? [inPool, readJournal(insider, victim)] : [
      inPool,
      ...(isFair ? [poll('insider', async () => (await ask('fairlane_receipt', hash)).state !== 'unknown', isOver)] : []),
      // A block can overtake the gossip.
      until('the swap', async () => isOver() || (await nonceOf(api, user)) > userNonce).then(() => 'block'),
    ]);
    const sent = Promise.any(entries.map((node) => submit(node, victim)));
    const source = await noticed;
    hasNoticed = true;
    await Promise.all([sent, ...[front, back].map((signed) => Promise.any(this.nodes.map((node) => submit(node, signed))))]);

    await until('the three swaps', async () => (await nonceOf(api, user)) > userNonce && (await nonceOf(api, bot)) > botNonce + 1);
    const order = await this.#extrinsicsAfter(from);
    const [first, middle, last] = [front, victim, back].map((signed) => order.indexOf(signed.toHex()));
    if ([first, middle, last].includes(-1)) throw new Error('a swap is in no block');
    return {
      seenInPool: source === 'pool',
      ahead: first < middle,
      sandwiched: first < middle && middle < last,
      profit: await profitSince(api, wealth, path),
      userLoss: quote(SWAP, pool) - ((await holdings(api, user, path))[1] - userHad),
    };
  }

  async #extrinsicsAfter(number) {
    const [node] = this.nodes;
    const all = [];
    for (const last = await node.best(); number < last; number++) {
      all.push(...(await node.rpc('chain_getBlock', await node.rpc('chain_getBlockHash', number + 1))).block.extrinsics);
    }
    return all;
  }
}
