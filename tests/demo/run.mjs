// The demo: sandwiches on a stock chain, the upgrade, and the same bot again.
import { Network } from '../network/lib/network.mjs';
import { enable, register, start, TOKEN, upgrade } from './chain.mjs';
import { Market } from './sandwich.mjs';

const swaps = Number(process.argv[2]);
const network = new Network();
const rows = [['Ordering', 'The user sends to', 'Seen in the pool', 'Bot ahead', 'Sandwiched', "Bot's profit", "User's loss"]];
rows.push(rows[0].map(() => '---'));

async function trade(ordering, toAll) {
  const to = toAll ? 'all validators' : 'one validator';
  console.error(`${ordering} ordering, and a user who sends to ${to}`);
  const progress = (done) => done % 10 === 0 && console.error(`  ${done} of ${swaps} swaps`);
  const { seenInPool, ahead, sandwiched, profit, userLoss } = await new Market(network.validators, 500).trade(swaps, toAll, progress);
  const tokens = (amount) => (Number(amount) / Number(TOKEN)).toFixed(1);
  rows.push([ordering, to, ...[seenInPool, ahead, sandwiched].map((count) => `${count} of ${swaps}`), tokens(profit), tokens(userLoss)]);
}

try {
  console.error('Starting four nodes of the stock exchange chain');
  await start(network);
  await trade('Stock', false);

  console.error('Upgrading the live chain, registering lane keys, and switching fair ordering on');
  await upgrade(network);
  await network.untilVersion(2);
  await Promise.all([0, 1, 2, 3].map((index) => register(network, index)));
  await enable(network);
  await network.untilSigning();
  await trade('Fair', false);
  await trade('Fair', true);
  console.log(`\n${rows.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n\nAmounts are in tokens. Each swap is of 2,000.`);
} finally {
  await network.stop();
}
process.exit(0);
