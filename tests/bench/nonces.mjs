// What `system_accountNextIndex` costs, with an empty pool and with a full one.
import { Network } from '../network/lib/network.mjs';
import { account, sign } from '../network/lib/transactions.mjs';
import { table } from './report.mjs';

const [CALLS, EACH] = [2000, 800];
const senders = [0, 1, 2, 3].map((index) => account(`sender/${index}`));
const bystander = account('bystander');

/** The median, in microseconds. */
async function cost({ api }, { address }) {
  const micros = [];
  while (micros.length < CALLS) {
    const start = performance.now();
    await api._rpcCore.provider.send('system_accountNextIndex', [address]);
    micros.push(1000 * (performance.now() - start));
  }
  return micros.sort((a, b) => a - b)[CALLS / 2].toFixed(0);
}

const network = new Network();
try {
  const genesis = { slotLength: { millis: 500 } };
  const { validators } = await network.start({ genesis, endowed: senders.map(({ address }) => address), chain: 'dev', count: 1, flags: ['--force-authoring'] });
  const [node] = validators;
  // Without its keys it goes on taking transactions, and makes no block.
  await node.stop();
  node.flags = node.flags.filter((flag) => !['--alice', '--force-authoring'].includes(flag));
  await node.start();
  const rows = [];
  const measure = async (pending) => rows.push([pending, await cost(node, bystander), await cost(node, senders[0])]);
  await cost(node, bystander);
  await measure(0);
  for (const sender of senders) {
    for (let nonce = 0; nonce < EACH; nonce++) await node.submit(sign(node.api, node.api.tx.system.remark(''), sender, nonce).toHex());
  }
  await measure(senders.length * EACH);
  console.log(table(['Pending', 'For an account with none, µs', 'For one with a quarter of them, µs'], rows));
} finally {
  await network.stop();
}
process.exit(0);
