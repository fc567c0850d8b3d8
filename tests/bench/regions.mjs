// How often a rival goes first, with Alice, Bob and the users in one region, and Charlie and Dave in another.
import { Fairlane } from '../../client/dist/index.js';
import { enterNearRegion, ONE_WAY_MS } from '../network/lib/namespaces.mjs';
import { TwoRegions } from '../network/lib/regions.mjs';
import { copyKeeper, journalReader, lateRival, RACERS } from '../network/lib/rivals.mjs';
import { BACKGROUND_PER_SECOND, busyRaces, HEAD_STARTS_MS } from './busy.mjs';
import { table } from './report.mjs';
import { progress } from './steps.mjs';

const ROUNDS = 100;
const ROWS = [
  ['Alice, by plain RPC', 'starts 20 ms later, and sends to all', (validators) => lateRival(validators, ROUNDS, 20)],
  ['Alice', "is Bob's operator, who finds the hash in Bob's journal and reacts", (validators) => journalReader(validators, ROUNDS)],
  ['All four URLs, through the client library', "is Bob's operator, who keeps its copy from its node and reacts", (validators) => copyKeeper(validators, ROUNDS, Fairlane)],
];

async function quiet(network) {
  const { validators } = await network.start({ endowed: RACERS });
  const rows = [];
  for (const [user, rival, play] of ROWS) {
    progress(`The rival ${rival}`);
    const lost = await play(validators);
    for (const stamps of lost.slice(0, 5)) progress(`  it won, with these stamps in ms by lane: ${JSON.stringify(stamps)}`);
    rows.push([user, rival, `${lost.length} of ${ROUNDS}`]);
  }
  return `On a quiet chain, with ${ONE_WAY_MS} ms between the regions:\n\n${table(['The user sends to', 'The rival', 'Goes first'], rows)}`;
}

async function busy(network) {
  const wins = await busyRaces(network, ROUNDS);
  const rows = HEAD_STARTS_MS.map((millis, index) => [millis, `${wins[index]} of ${ROUNDS}`]);
  const setting = `With ${BACKGROUND_PER_SECOND} other transfers a second through all four, the user sends to Alice, and a racer to all:`;
  return `${setting}\n\n${table(["The user's head start, ms", 'The racer goes first'], rows)}`;
}

const obstacle = enterNearRegion();
if (obstacle) {
  console.error(`error: ${obstacle}`);
  process.exit(1);
}
const [only] = process.argv.slice(2);
for (const [name, measure] of Object.entries({ quiet, busy })) {
  if (only && only !== name) continue;
  progress(`Starting a ${name} chain in two regions`);
  const network = new TwoRegions();
  try {
    console.log(`${await measure(network)}\n`);
  } finally {
    await network.stop();
  }
}
process.exit(0);
