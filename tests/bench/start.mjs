// How long new nodes take to start, with an empty cache of compiled runtimes and with a full one.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Network } from '../network/lib/network.mjs';
import { until } from '../network/lib/wait.mjs';
import { table } from './report.mjs';

const RUNS = 3;

/** The seconds until all answer, their processor time by then, and the seconds until all have a lane. */
async function start(chain, names, cache) {
  const network = Object.assign(new Network(), { chain });
  try {
    for (const name of names) (await network.create(name, [`--${name}`, '--force-authoring'])).env = { XDG_CACHE_HOME: cache };
    const [{ nodes }, began] = [network, performance.now()];
    const seconds = () => (performance.now() - began) / 1000;
    nodes.forEach((node) => node.spawn());
    await Promise.all(nodes.map((node) => until('its RPC', () => node.rpc('system_health').catch(() => false))));
    const answering = [seconds(), nodes.reduce((sum, node) => sum + node.cpuMillis(), 0) / 1000];
    await network.untilSigning(nodes);
    return [...answering, seconds()];
  } finally {
    await network.stop();
  }
}

const rows = [];
for (const [chain, names] of [['dev', ['alice']], ['local', ['alice', 'bob', 'charlie', 'dave']]]) {
  const runs = { empty: [], full: [] };
  for (let run = 0; run < RUNS; run++) {
    const cache = mkdtempSync(join(tmpdir(), 'fairlane-cache-'));
    for (const results of Object.values(runs)) results.push(await start(chain, names, cache));
    rmSync(cache, { recursive: true });
  }
  const median = (results, column) => results.map((result) => result[column]).sort((a, b) => a - b)[RUNS >> 1].toFixed(1);
  for (const [state, results] of Object.entries(runs)) rows.push([chain, state, ...[0, 1, 2].map((column) => median(results, column))]);
}
console.log(table(['Chain', 'Cache', 'RPC answers, s', 'Processor time by then, s', 'All lanes open, s'], rows));
process.exit(0);
