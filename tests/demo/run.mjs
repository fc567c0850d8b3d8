// The demo: sandwiches on a stock chain, the upgrade, and the same bot again. Then a modified
// validator, and a validator's own bot in two regions.
import { ModifiedLane } from '../network/lib/modified-lane.mjs';
import { enterNearRegion, ONE_WAY_MS } from '../network/lib/namespaces.mjs';
import { Network } from '../network/lib/network.mjs';
import { untilProtected } from '../network/lib/protection.mjs';
import { TwoRegions } from '../network/lib/regions.mjs';
import { enable, register, start, TOKEN, upgrade } from './chain.mjs';
import { choose, takeOver } from './chooser.mjs';
import { Market } from './sandwich.mjs';

const VICTIMS = 100;

const obstacle = enterNearRegion();
const swaps = Number(process.argv[2]);
const rows = [['Ordering', 'The user sends to', 'The bot', 'Seen in the pool', 'Bot ahead', 'Sandwiched', "Bot's profit", "User's loss"]];
const menuRows = [['The modified validator', 'The user sends to', 'Victims', 'Read in time', 'Guess ahead', 'Right guess', "Validator's profit"]];
const errors = [];

const tokens = (amount) => (Number(amount) / Number(TOKEN)).toFixed(1);
const table = ([head, ...body]) => [head, head.map(() => '---'), ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

/** Adds a row, and returns the number of sandwiches. */
async function trade({ validators }, ordering, { toAll = false, readsJournal = false } = {}) {
  const to = toAll ? 'all validators' : 'one validator';
  const bot = readsJournal ? "reads its validator's journal, in two regions" : 'polls a validator, on loopback';
  console.error(`${ordering} ordering, a user who sends to ${to}, and a bot that ${bot}`);
  const progress = (done) => done % 10 === 0 && console.error(`  ${done} of ${swaps} swaps`);
  const { seenInPool, ahead, sandwiched, profit, userLoss } = await new Market(validators, 500, { readsJournal }).trade(swaps, toAll, progress);
  rows.push([ordering, to, bot, ...[seenInPool, ahead, sandwiched].map((count) => `${count} of ${swaps}`), tokens(profit), tokens(userLoss)]);
  return sandwiched;
}

/** Adds a row, and returns its figures. */
async function playMenu(network, lane, { reads = true, isTold = false } = {}) {
  const [way, to] = [reads ? 'tries to read, then chooses' : 'guesses by coin', isTold ? 'that validator too' : 'one honest validator'];
  console.error(`A modified validator that ${way}, and a user who sends to ${to}`);
  const result = await choose(network, lane, VICTIMS, { reads, isTold });
  menuRows.push([way, to, result.victims, result.readInTime, result.ahead, result.right, tokens(result.profit)]);
  return result;
}

async function adopt(network) {
  console.error('Upgrading the live chain, registering lane keys, and switching fair ordering on');
  await upgrade(network);
  await network.untilVersion(2);
  await Promise.all([0, 1, 2, 3].map((index) => register(network, index)));
  await enable(network);
  await network.untilSigning();
}

const [loopback, lane] = [new Network(), new ModifiedLane()];
try {
  console.error('Starting four nodes of the stock exchange chain');
  await start(loopback);
  await trade(loopback, 'Stock');
  await adopt(loopback);
  await trade(loopback, 'Fair');
  await trade(loopback, 'Fair', { toAll: true });
  console.error("Giving the last validator's lane key to a modified program");
  await takeOver(loopback, lane);
  if ((await playMenu(loopback, lane)).readInTime) errors.push('the modified validator read a swap in time, which Sealed order rules out');
  await playMenu(loopback, lane, { reads: false });
  if ((await playMenu(loopback, lane, { isTold: true })).profit <= 0n) errors.push('the menu failed even against swaps that it could read');
} finally {
  await lane.stop();
  await loopback.stop();
}

if (obstacle) {
  console.error(`Leaving out the dishonest validator's bot: ${obstacle}`);
} else {
  const regions = new TwoRegions();
  try {
    console.error(`Starting the chain afresh, with two of its nodes ${ONE_WAY_MS} ms away`);
    await start(regions);
    await adopt(regions);
    await untilProtected(regions.validators);
    if (await trade(regions, 'Fair', { readsJournal: true })) errors.push("the validator's bot sandwiched a swap");
  } finally {
    await regions.stop();
  }
}

console.log(`
${table(rows)}

The modified validator keeps three transactions with one nonce reserved: nothing, buy and sell. Its stamp
decides which one runs ahead of a victim. If it cannot read the victim in time, it too must toss a coin.

${table(menuRows)}

Amounts are in tokens. Each user's swap is of 2,000. Luck moves a coin's profit by about 200.`);
for (const error of errors) console.error(`error: ${error}`);
process.exit(errors.length ? 1 : 0);
