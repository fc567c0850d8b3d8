// What a node says of its health: its warnings of a stall, and the doctor's report.
import { execFile } from 'node:child_process';
import { BIN } from './node.mjs';
import { until } from './wait.mjs';

const STALL = /WARN .* fairlane: (No quorum: |No validator in reach|A valid transaction has waited|The queue has not moved|Finality has stalled)/;

export const isStall = (line) => STALL.test(line);

/** When a line was logged, in milliseconds since 1970. */
export const timeOf = (line) => Date.parse(line.match(/^\S+ \S+/)[0].replace(' ', 'T'));

/** Waits for the first warning of a stall that `node` has logged since the time `since`. */
export function untilStall(node, since = 0) {
  return until(`${node.name}'s warning`, () => node.log().split('\n').find((line) => isStall(line) && timeOf(line) >= since));
}

/** Runs the doctor. `checks` are by name, and `problems` are the names of those that fail. */
export function doctor(url, ...flags) {
  return new Promise((resolve) => {
    execFile(BIN, ['doctor', '--json', '--url', url, ...flags], (error, stdout, stderr) => {
      const list = stdout ? JSON.parse(stdout).checks : [];
      const named = (wanted) => list.filter(({ state }) => state === wanted).map(({ name }) => name);
      const checks = Object.fromEntries(list.map((check) => [check.name, check]));
      resolve({ status: error?.code ?? 0, checks, problems: named('problem'), unknown: named('unknown'), stderr });
    });
  });
}

/** Waits until exactly the checks `expected` fail on `node`, and returns the doctor's report. */
export async function untilProblems(node, expected) {
  let last;
  const matches = async () => {
    last = await node.rpc('fairlane_health');
    if (`${last.checks.filter(({ state }) => state === 'problem').map(({ name }) => name)}` !== `${expected}`) return false;
    const report = await doctor(node.url);
    return `${report.problems}` === `${expected}` && report;
  };
  return until(`${node.name} to have the problems [${expected}]`, matches).catch((error) => {
    throw new Error(`${error.message}: it reports ${JSON.stringify(last)}`, { cause: error });
  });
}
