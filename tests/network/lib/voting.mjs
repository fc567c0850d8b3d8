// Stops and resumes finality, while lanes and authors go on. A node reads the flag only when it starts.
import { until } from './wait.mjs';

const FLAG = '--no-grandpa';

async function restart(node, flags) {
  await node.stop('SIGTERM');
  node.flags = [...node.flags.filter((flag) => flag !== FLAG), ...flags];
  await node.start();
}

export const restartWithoutVotes = (node) => restart(node, [FLAG]);

/** One at a time: the others must vouch for a node that restarts, since a renewal would need finality. */
export async function stopVoting(network, nodes) {
  await network.untilSigning();
  for (const node of nodes) {
    await restartWithoutVotes(node);
    await network.untilSigning();
  }
}

export const resumeVoting = (nodes) => Promise.all(nodes.map((node) => restart(node, [])));

/** Stops the votes of `nodes`, and waits until all the network's lanes are linked and its blocks are not final. */
export async function stallFinality(network, nodes) {
  await stopVoting(network, nodes);
  await until('blocks that are not final', async () => (await nodes[0].best()) > (await nodes[0].finalized()) + 3);
}
