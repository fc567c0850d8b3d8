// What a node keeps of the past with default flags, and what it says when it lacks something.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { createClient } from 'polkadot-api';
import { getWsProvider } from 'polkadot-api/ws-provider';
import { WebSocket } from 'ws';
import { audit } from './lib/audit.mjs';
import { linkChainFolder } from './lib/chain-folder.mjs';
import { mayMount, mount } from './lib/disks.mjs';
import { Network } from './lib/network.mjs';
import { run } from './lib/restores.mjs';
import { openSocket } from './lib/socket.mjs';
import { alice, bob, signAndFinish, UNIT } from './lib/transactions.mjs';
import { transfer } from './lib/transfer.mjs';
import { eventually, until } from './lib/wait.mjs';

describe('a chain of short slots', () => {
  const network = new Network();
  let validator, full, pruned;
  before(async () => {
    [validator] = (await network.start({ chain: 'dev', count: 1, genesis: { slotLength: { millis: 100 } }, flags: ['--force-authoring'] })).validators;
    [full, pruned] = await Promise.all([network.join('full'), network.join('pruned', ['--blocks-pruning', '16'])]);
  });
  after(() => network.stop());

  const keepsAll = async (node) => (await node.rpc('rpc_methods')).methods.includes('archive_v1_storage');

  it('can be audited on any node when 256 blocks have passed, and a new full node keeps all', async () => {
    const { api } = validator;
    const swap = api.tx.assetConversion.swapExactTokensForTokens([{ Native: null }, { WithId: 1 }], UNIT, 1, alice.address, true);
    const block = (await signAndFinish(swap, alice)).result.status.asFinalized.toHex();
    const number = Number((await validator.rpc('chain_getHeader', block)).number);
    await Promise.all([validator, full].map((node) => node.untilFinalized(number + 300)));
    await full.stop('SIGTERM');
    await run(full, 'export-blocks', '--to', '2', join(network.directory, 'two.json'));
    await full.start();
    for (const node of [validator, full]) {
      const { status, report } = audit(node, '--from', number, '--to', number);
      assert.deepEqual([status, report?.executed], [0, 1]);
      const events = await (await node.api.at(block)).query.system.events();
      assert.ok(events.some(({ event }) => event.method === 'SwapExecuted'));
    }
    assert.deepEqual(await Promise.all([validator, full, pruned].map(keepsAll)), [false, true, false]);
    await full.stop();
  });

  it('is not exported by a node that lacks a block', async () => {
    const [file, best] = [join(network.directory, 'blocks.json'), await pruned.finalized()];
    await pruned.stop('SIGTERM');
    const exported = (...range) => run(pruned, 'export-blocks', '--blocks-pruning', '16', ...range.map(String), file);
    await assert.rejects(exported('--to', 55), { code: 1, stderr: /lacks block #\d/ });
    await assert.rejects(exported(), { code: 1, stderr: /lacks block #\d/ });
    await assert.rejects(exported('--from', best, '--to', best + 1000), { code: 1, stderr: /best block is/ });
    await assert.rejects(exported('--from', best, '--to', 2 ** 40), { code: 1, stderr: /so high a number/ });
    assert.ok(!existsSync(file));
    await exported('--from', best, '--to', best);
    assert.ok(existsSync(file));
  });

  it('can be read by a new client of chainHead_v1 while finality is far behind', async (t) => {
    await validator.stop('SIGTERM');
    validator.flags.push('--no-grandpa');
    await validator.start();
    await until('blocks that are not final', async () => (await validator.best()) > (await validator.finalized()) + 140);

    const { messages, call } = await openSocket(t, validator.url);
    await call('chainHead_v1_follow', false);
    const events = () => messages.map(({ params }) => params.result.event);
    await until('the best block', () => events().some((event) => ['bestBlockChanged', 'stop'].includes(event)));
    assert.ok(!events().includes('stop'));

    const client = createClient(getWsProvider(validator.url, { websocketClass: WebSocket }));
    t.after(() => client.destroy());
    const { data } = await eventually('an answer', client.getUnsafeApi().query.System.Account.getValue(bob.address, { at: 'best' }));
    assert.equal(data.free, 10n ** 19n);
  });
});

const skip = !(mayMount && process.getuid() === 0 && existsSync('/dev/loop-control')) && 'a power cut needs the right to mount a disk image';

it('a finalized block outlasts a power cut', { skip }, async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const [image, remains, base] = ['disk.img', 'remains.img', 'alice'].map((name) => join(network.directory, name));
  async function putDatabaseOn(file) {
    const folder = join(await mount(t, network.directory, '-o', 'loop', file), 'paritydb');
    rmSync(join(base, 'chains/dev/paritydb'), { force: true });
    linkChainFolder(base, 'dev', 'paritydb', folder);
    return folder;
  }
  execFileSync('mkfs.ext4', ['-q', image, '2G']);
  const folder = await putDatabaseOn(image);
  const [node] = (await network.start({ chain: 'dev', count: 1 })).validators;
  execFileSync('sync', ['--file-system', folder]);

  const { result } = await signAndFinish(node.api.tx.balances.transferKeepAlive(bob.address, UNIT), alice);
  const last = await node.rpc('chain_getHeader', await node.rpc('chain_getFinalizedHead'));
  await node.stop();
  // The image has what reached the disk. What the kernel still holds in memory is lost.
  execFileSync('cp', ['--sparse=always', image, remains]);
  await putDatabaseOn(remains);

  await node.start();
  await node.untilFinalized(Number(last.number));
  assert.deepEqual(await node.rpc('chain_getHeader', await node.rpc('chain_getBlockHash', Number(last.number))), last);
  assert.ok(await node.rpc('chain_getHeader', result.status.asFinalized.toHex()));
  await transfer(node);
});
