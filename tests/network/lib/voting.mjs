// Stops and resumes finality, while lanes and authors go on. A node reads the flag only when it starts.
import { until } from './wait.mjs';

const FLAG = '--no-grandpa';

function restart(nodes, flags) {
  return Promise.all(nodes.map(async (node) => {
    await node.stop('SIGTERM');
    node.flags = [...node.flags.filter((flag) => flag !== FLAG), ...flags];
    await node.start();
  }));
}

export const stopVoting = (nodes) => restart(nodes, [FLAG]);
export const resumeVoting = (nodes) => restart(nodes, []);

/** Stops the votes of `nodes`, and waits until all the network's lanes are linked and its blocks are not final. */
export async function stallFinality(network, nodes) {
  // The others must vouch for the nodes that restart, since a renewal would need finality.
  await network.untilSigning();
  await stopVoting(nodes);
  await network.untilSigning();
  await until('blocks that are not final', async () => (await nodes[0].best()) > (await nodes[0].finalized()) + 3);
}
