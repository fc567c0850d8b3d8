// A user who swaps, and a bot that bids for the places just before and just after.
import { keccakAsHex } from '@polkadot/util-crypto';
import { exchangeAbi, receivedIn, succeeded, swapData } from '../../examples/ethereum/dist/exchange.js';
import { accountOf, wrap } from '../../examples/ethereum/dist/index.js';
import { watchJournal } from '../network/lib/journal.mjs';
import { eventually, sleep } from '../network/lib/wait.mjs';
import { ETHER, GWEI, sign } from './chain.mjs';

const SLOT_MILLIS = 500;
const SWAP = 1000n * ETHER;
/** What the bot buys with. It costs the user about 2%. */
const FRONT = 1000n * ETHER;
/** The user accepts this many percent less than the quote. */
const SLIPPAGE = 5n;

export const isBefore = (a, b) => (a.blockNumber === b.blockNumber ? a.transactionIndex < b.transactionIndex : a.blockNumber < b.blockNumber);

/** Resolves, to where it was, once `node` shows a trace of the extrinsic `victim`. It asks without a pause. */
function notice(node, victim, sender, nonce) {
  const ask = (method, ...params) => node.api._rpcCore.provider.send(method, params);
  let isOver = false;
  async function poll() {
    while (!isOver) {
      const [pool, { state }] = await Promise.all([ask('author_pendingExtrinsics'), ask('fairlane_receipt', victim.hash.toHex())]);
      if (pool.includes(victim.toHex())) return 'pool';
      if (state !== 'unknown') return 'receipt';
      // A block can overtake the gossip.
      if ((await node.api.query.system.account(accountOf(sender))).nonce.gtn(nonce)) return 'block';
    }
  }
  let stopWatching;
  const inJournal = new Promise((resolve) => (stopWatching = watchJournal(node, [Buffer.from(victim.hash)], () => resolve('journal'))));
  return eventually('the bot to notice the swap', Promise.race([inJournal, poll()])).finally(() => {
    isOver = true;
    stopWatching();
  });
}

/**
 * One swap, which the user gives to an honest validator. The last validator is in league with the
 * bot, which strikes as soon as that validator has the swap in its pool, its journal or its receipts.
 * A sealed swap shows only its hash, which this bot is allowed to recognize.
 */
export async function race(validators, { address: to, tokens }, user, bot, round) {
  const [entry, insider] = [validators[round % 3], validators.at(-1)];
  const [sold, bought] = round % 2 ? tokens : tokens.toReversed();
  const quote = (amount) => user.readContract({ address: to, abi: exchangeAbi, functionName: 'quote', args: [sold, amount] });
  const nonceOf = (client) => client.getTransactionCount({ address: client.account.address });
  const [fair, planned, userNonce, botNonce] = await Promise.all([quote(SWAP), quote(FRONT), nonceOf(user), nonceOf(bot)]);
  // Signed beforehand, as if the bot needed no time to think.
  const signed = await Promise.all([
    sign(bot, { to, nonce: botNonce, data: swapData(sold, FRONT, 0n), maxPriorityFeePerGas: 100n * GWEI }),
    sign(user, { to, nonce: userNonce, data: swapData(sold, SWAP, (fair * (100n - SLIPPAGE)) / 100n), maxPriorityFeePerGas: GWEI }),
    sign(bot, { to, nonce: botNonce + 1, data: swapData(bought, planned, 0n), maxPriorityFeePerGas: 0n }),
  ]);
  const [front, victim, back] = signed.map((bytes) => wrap(entry.api, bytes));

  // Spreads the swaps evenly over a slot.
  await sleep((round * 309 - (Date.now() % SLOT_MILLIS) + SLOT_MILLIS) % SLOT_MILLIS);
  const [seen] = await Promise.all([
    notice(insider, victim, user.account.address, userNonce).then(async (source) => {
      await Promise.all([front, back].map((own) => Promise.any(validators.map((node) => node.submit(own.toHex())))));
      return source;
    }),
    entry.submit(victim.toHex()),
  ]);

  const [first, middle, last] = await Promise.all(signed.map((bytes) => succeeded(user, keccakAsHex(bytes))));
  return {
    seen,
    isAhead: isBefore(first, middle),
    isSandwiched: isBefore(first, middle) && isBefore(middle, last),
    // In both tokens together, which are worth about the same, and before gas.
    profit: receivedIn(last.logs) - FRONT + (receivedIn(first.logs) - planned),
    userLoss: fair - receivedIn(middle.logs),
  };
}
