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

/** Waits until `node` gives `reason`, and for each of `lanes`. Returns its report. */
export function untilProblem(node, reason, lanes = []) {
  return untilStatus(node, `'${reason}'`, ({ problems }) => {
    const blamed = problems.filter((problem) => problem.reason === reason).map(({ lane }) => lane);
    return blamed.length > 0 && lanes.every((lane) => blamed.includes(lane));
  });
}
