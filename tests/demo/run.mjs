// The demo: sandwiches on a stock chain, the upgrade, and the same bot again. Then a validator's own
// bot, in two regions.
import { enterNearRegion, ONE_WAY_MS } from '../network/lib/namespaces.mjs';
import { Network } from '../network/lib/network.mjs';
import { untilProtected } from '../network/lib/protection.mjs';
import { TwoRegions } from '../network/lib/regions.mjs';
import { enable, register, start, TOKEN, upgrade } from './chain.mjs';
import { Market } from './sandwich.mjs';

const obstacle = enterNearRegion();
const swaps = Number(process.argv[2]);
const rows = [['Ordering', 'The user sends to', 'The bot', 'Seen in the pool', 'Bot ahead', 'Sandwiched', "Bot's profit", "User's loss"]];
rows.push(rows[0].map(() => '---'));

/** Adds a row, and returns the number of sandwiches. */
async function trade({ validators }, ordering, { toAll = false, readsJournal = false } = {}) {
  const to = toAll ? 'all validators' : 'one validator';
  const bot = readsJournal ? "reads its validator's journal, in two regions" : 'polls a validator, on loopback';
  console.error(`${ordering} ordering, a user who sends to ${to}, and a bot that ${bot}`);
  const progress = (done) => done % 10 === 0 && console.error(`  ${done} of ${swaps} swaps`);
  const { seenInPool, ahead, sandwiched, profit, userLoss } = await new Market(validators, 500, { readsJournal }).trade(swaps, toAll, progress);
  const tokens = (amount) => (Number(amount) / Number(TOKEN)).toFixed(1);
  rows.push([ordering, to, bot, ...[seenInPool, ahead, sandwiched].map((count) => `${count} of ${swaps}`), tokens(profit), tokens(userLoss)]);
  return sandwiched;
}

async function adopt(network) {
  console.error('Upgrading the live chain, registering lane keys, and switching fair ordering on');
  await upgrade(network);
  await network.untilVersion(2);
  await Promise.all([0, 1, 2, 3].map((index) => register(network, index)));
  await enable(network);
  await network.untilSigning();
}

const loopback = new Network();
try {
  console.error('Starting four nodes of the stock exchange chain');
  await start(loopback);
  await trade(loopback, 'Stock');
  await adopt(loopback);
  await trade(loopback, 'Fair');
  await trade(loopback, 'Fair', { toAll: true });
} finally {
  await loopback.stop();
}

let sandwiched = 0;
if (obstacle) {
  console.error(`Leaving out the dishonest validator's bot: ${obstacle}`);
} else {
  const regions = new TwoRegions();
  try {
    console.error(`Starting the chain afresh, with two of its nodes ${ONE_WAY_MS} ms away`);
    await start(regions);
    await adopt(regions);
    await untilProtected(regions.validators);
    sandwiched = await trade(regions, 'Fair', { readsJournal: true });
  } finally {
    await regions.stop();
  }
}

console.log(`\n${rows.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n\nAmounts are in tokens. Each swap is of 2,000.`);
if (sandwiched) console.error("error: the validator's bot sandwiched a swap, which No reaction rules out");
process.exit(sandwiched ? 1 : 0);
