// A chain that has gone back to just before a change of its validators, as docs/restoring.md says.
import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { blocksOf } from './guides.mjs';
import { BIN } from './node.mjs';
import { startAll, stopAll } from './restores.mjs';
import { dave, sudo } from './transactions.mjs';
import { until } from './wait.mjs';

/** Runs the guide's commands that have `words` in them, for a stopped node. */
export function followGuide(network, node, words, variables) {
  const code = blocksOf('docs/restoring.md', 'sh').find((block) => block.includes(words));
  const script = `fairlane() { command fairlane "$@" --chain "$SPEC" --base-path "$DATA"; }\n${code}`;
  const CHAIN = dirname(dirname(node.journal)).split('/').at(-1);
  const env = { ...process.env, PATH: `${dirname(BIN)}:${process.env.PATH}`, SPEC: network.chain, DATA: node.base, CHAIN, ...variables };
  return promisify(execFile)('bash', ['-ec', script], { cwd: network.directory, env });
}

/** Takes stopped nodes back to block `number`, which the first of them has. */
export async function goBack(network, nodes, number) {
  const variables = { BLOCK: `${number}`, FILE: join(network.directory, 'blocks.json') };
  await followGuide(network, nodes[0], 'export-blocks', variables);
  await Promise.all(nodes.map((node) => followGuide(network, node, 'import-blocks', variables)));
}

/** The first block from `first` on that changes GRANDPA's set, once it is final. */
export async function nextChange(node, first) {
  for (let number = first; ; number++) {
    await node.untilFinalized(number);
    const { block, justifications } = await node.rpc('chain_getBlock', await node.rpc('chain_getBlockHash', number));
    // A consensus digest of the engine FRNK.
    if (block.header.digest.logs.some((log) => log.startsWith('0x0446524e4b'))) return { number, justifications };
  }
}

/** Removes Dave, goes back to the block before that takes effect, and returns the change as it is made anew. */
export async function crossChangeTwice(network) {
  const { validators } = network;
  const [first] = validators;
  const from = await first.best();
  await sudo(first.api, first.api.tx.validatorSet.removeValidator(dave.address));
  const { number } = await nextChange(first, from);
  await stopAll(validators);
  await goBack(network, validators, number - 1);
  await startAll(validators);
  await until('finality past the change', async () => (await first.finalized()) > number + 2);
  return nextChange(first, number);
}
