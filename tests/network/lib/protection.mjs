// What a node says of the guarantee No reaction.
import { until } from './wait.mjs';

export const noReaction = async (node) => (await node.rpc('fairlane_status')).noReaction;

async function untilStatus(node, what, test) {
  let last;
  await until(`${node.name} to report ${what}`, async () => test((last = await noReaction(node))), 60_000).catch((error) => {
    throw new Error(`${error.message}: it reports ${JSON.stringify(last)}`, { cause: error });
  });
  return last;
}

/** Waits until the guarantee holds on each of `nodes`, and returns their reports. */
export const untilProtected = (nodes) => Promise.all(nodes.map((node) => untilStatus(node, 'that No reaction holds', ({ holds }) => holds)));

/** Waits until `node` gives `reason`. Returns its report. */
export const untilProblem = (node, reason) => untilStatus(node, `'${reason}'`, ({ problems }) => problems.some((problem) => problem.reason === reason));

/** Waits until the doctor's note on races matches `cause`, and returns that check. */
export function untilRaceNote(node, cause) {
  const note = async () => (await node.rpc('fairlane_health')).checks.find(({ name, summary }) => name === 'races' && cause.test(summary));
  return until(`${node.name} to note ${cause}`, note, 60_000);
}
