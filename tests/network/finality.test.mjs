// GRANDPA goes on by itself whenever a quorum runs.
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { run, startAll, stopAll } from './lib/restores.mjs';
import { sleep, until } from './lib/wait.mjs';

const signal = (nodes, name) => nodes.forEach((node) => node.process.kill(name));

async function untilAllFinalizeMore(nodes, blocks = 2) {
  const target = Math.max(...(await Promise.all(nodes.map((node) => node.best())))) + blocks;
  await Promise.all(nodes.map((node) => node.untilFinalized(target)));
}

describe('finality resumes', () => {
  const network = new Network();
  const { validators } = network;
  before(() => network.start({ chain: 'local-stock' }));
  after(() => network.stop());

  it('when a validator that is rounds behind is needed, and the peer that it asked is gone', async () => {
    const [late, ...others] = validators.toReversed();
    signal([late], 'SIGSTOP');
    await untilAllFinalizeMore(others, 6);
    signal(others, 'SIGSTOP');
    // It reads that they are ahead, and asks in vain.
    signal([late], 'SIGCONT');
    await sleep(1000);
    await Promise.all(others.map((node) => node.stop()));
    await startAll(others.slice(1));
    await untilAllFinalizeMore([late, ...others.slice(1)]);
  });

  it('when each validator stops just after another has started', async () => {
    for (const [starts, stops] of [[2, 1], [1, 3], [3, 2]]) {
      await validators[starts].start();
      await validators[stops].stop();
      await untilAllFinalizeMore(validators.filter(({ running }) => running));
    }
  });

  it('when all have lost their rounds, and those with the oldest chain start first', async () => {
    const [reverted, purged] = [validators.slice(0, 2), validators.slice(2)];
    await stopAll([validators[3]]);
    for (const node of reverted) await until('blocks that are not final', async () => (await node.best()) > (await node.finalized()) + 1);
    await stopAll(reverted);
    await Promise.all([...reverted.map((node) => run(node, 'revert')), ...purged.map((node) => run(node, 'purge-chain', '-y'))]);
    purged[1].flags.push('--bootnodes', purged[0].address);
    await startAll(purged);
    await until('a fork from the genesis', async () => (await purged[0].best()) >= 3);
    // However long the others take to start, theirs stays the longer chain.
    signal(purged, 'SIGSTOP');
    reverted[0].flags.push('--bootnodes', ...purged.map(({ address }) => address));
    await startAll(reverted);
    signal(purged, 'SIGCONT');
    await untilAllFinalizeMore(validators);
  });
});
