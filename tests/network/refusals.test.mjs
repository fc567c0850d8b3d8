// A node that cannot tell the mode, sign, or write says so, and shows no pending body.
import { xxhashAsHex } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { linkChainFolder } from './lib/chain-folder.mjs';
import { mayMount, mount } from './lib/disks.mjs';
import { Network, trusting } from './lib/network.mjs';
import { BIN, fairlane } from './lib/node.mjs';
import { alice, bob, ferdie } from './lib/transactions.mjs';
import { isPaidForGood, offer, transfer } from './lib/transfer.mjs';
import { eventually, until } from './lib/wait.mjs';

const slotLength = { millis: 300 };
const says = (node, words) => until(`${node.name} to log ${words}`, () => words.test(node.log()));

function open(t) {
  const network = new Network();
  t.after(() => network.stop());
  return network;
}

async function exitOf(node) {
  const [status] = await eventually(`${node.name} to stop`, node.exited);
  await node.stop();
  return status;
}

describe('a chain that begins with fair ordering off', () => {
  const genesis = { slotLength, fairOrdering: { enabled: false } };

  it('hides bodies from the switch on, before that is final', async (t) => {
    const network = await open(t).start({ chain: 'dev', count: 1, genesis, fair: false });
    const [validator] = network.validators;
    const node = await network.join('node', trusting(alice));
    const pending = (of) => of.rpc('author_pendingExtrinsics');
    await until('a listed transaction', async () => (await offer(node, bob)) && (await pending(node)).length);

    await validator.stop('SIGTERM');
    validator.flags.push('--no-grandpa');
    const { api } = await validator.start();
    await api.tx.sudo.sudo(api.tx.fairOrdering.enable()).signAndSend(alice);
    await until('the switch', async () => (await node.rpc('fairlane_status')).mode === 'fair');
    const blocksPass = async (count) => {
      const target = (await node.best()) + count;
      await until('more blocks', async () => (await node.best()) >= target);
    };
    await blocksPass(2);
    const payees = [await offer(node, ferdie), await offer(node, ferdie)];
    // Stock gossip repeats every three seconds.
    await blocksPass(12);
    assert.deepEqual([await pending(node), await pending(validator)], [[], []]);
    const nonces = await Promise.all([node, validator].map((of) => of.rpc('system_accountNextIndex', ferdie.address)));
    assert.deepEqual(nonces, [2, 0]);

    await validator.stop('SIGTERM');
    validator.flags.pop();
    await validator.start();
    for (const payee of payees) await until('a hidden transfer', () => isPaidForGood(node, payee));
  });

  it('is not taken at its word during a warp sync', async (t) => {
    const network = await open(t).start({ chain: 'dev', count: 1, genesis, fair: false });
    // It waits for three peers, and there is one.
    const node = await (await network.create('node', [...trusting(alice), '--sync', 'warp'])).start();
    const reason = /takes no transactions until it has synced the chain's state/;
    await assert.rejects(offer(node, ferdie), { code: 1002, message: reason });
    assert.deepEqual(await node.rpc('author_pendingExtrinsics'), []);
    assert.match(node.log(), reason);

    await node.stop('SIGTERM');
    node.flags.splice(-2);
    await node.start();
    await node.untilFinalized(1);
    await transfer(node);
  });
});

it('a node does not start without being told its chain', (t) => {
  const flags = ['--base-path', open(t).directory, '--listen-addr', '/ip4/127.0.0.1/tcp/0', '--no-mdns', '--no-telemetry', '--no-prometheus', '--rpc-port', '0'];
  const { status, stderr } = spawnSync(BIN, flags, { encoding: 'utf8', timeout: 30_000 });
  assert.equal(status, 1);
  assert.match(stderr, /Name the chain: --chain takes/);
});

it('a node does not start on a raw genesis with fair ordering and no lane keys', async (t) => {
  const network = open(t);
  const spec = JSON.parse(fairlane('export-chain-spec', '--chain', 'dev', '--raw'));
  const key = xxhashAsHex('Microblocks', 128) + xxhashAsHex('Keys', 128).slice(2);
  assert.ok(key in spec.genesis.raw.top);
  delete spec.genesis.raw.top[key];
  network.chain = join(network.directory, 'keyless.json');
  writeFileSync(network.chain, JSON.stringify(spec));
  const node = await network.create('alice', ['--alice']);
  node.spawn();
  assert.equal(await exitOf(node), 1);
  assert.match(node.log(), /^Error: .*fair ordering on and no lane keys/m);
});

it("a validator without its keystore's password does not claim to have its keys", async (t) => {
  const network = open(t);
  const [password, description] = ['password', 'chain.toml'].map((name) => join(network.directory, name));
  network.chain = join(network.directory, 'spec.json');
  const node = await network.create('validator', ['--validator']);
  writeFileSync(password, 'open sesame');
  const keys = fairlane('keygen', '--base-path', node.base, '--chain-id', 'example', '--account', bob.address, '--password-filename', password);
  const example = readFileSync(new URL('../../chain-spec/example.toml', import.meta.url), 'utf8');
  const local = example.replace('"live"', '"local"').replace('decimals = 6', 'decimals = 12').replace('faults = 1', '').replace('slot_millis = 500', 'slot_millis = 300');
  writeFileSync(description, local.replaceAll('ADMIN_ADDRESS', alice.address) + keys);
  fairlane('new-chain', description, '--output', network.chain);

  node.spawn();
  await says(node, /WARN.*cannot sign with its `aura` or `gran` or `lane` key: the keystore's password is missing or wrong/);
  await node.stop();
  assert.doesNotMatch(node.log(), /has all its keys/);

  node.flags.push('--password-filename', password);
  await node.start();
  await says(node, /has all its keys/);
  await transfer(node);

  const outsider = await network.create('outsider', ['--bob', '--offchain-worker', 'never']);
  outsider.spawn();
  await says(outsider, /WARN.*not in the current validator set, and with --offchain-worker never/);
});

const skip = !mayMount && 'a small disk needs the right to make a mount namespace';

for (const [name, folder] of [['database', 'paritydb'], ['journal', 'fairlane']]) {
  it(`a node stops cleanly when the disk of its ${name} is nearly full`, { skip }, async (t) => {
    const network = open(t);
    const disk = await mount(t, network.directory, '-t', 'tmpfs', '-o', 'size=512m', 'tmpfs');
    const { id } = JSON.parse(fairlane('export-chain-spec', '--chain', 'dev'));
    linkChainFolder(join(network.directory, 'alice'), id, folder, join(disk, folder));
    const flags = ['--db-storage-threshold', '256', '--db-storage-polling-period', '1'];
    await network.start({ chain: 'dev', count: 1, genesis: { slotLength }, flags });
    const [node] = network.validators;
    const finalized = await node.rpc('chain_getFinalizedHead');

    const filler = join(disk, 'filler');
    execFileSync('fallocate', ['--length', '300MiB', filler]);
    assert.equal(await exitOf(node), 1);
    assert.match(node.log(), new RegExp(`Available space \\d+MiB for path .*${folder}.* dropped below threshold: 256MiB`));
    node.spawn();
    assert.equal(await exitOf(node), 1);
    assert.match(node.log(), new RegExp(`^Error: .*The disk of .*${folder}.* has \\d+ MiB free, and the node needs 256`, 'm'));

    rmSync(filler);
    await node.start();
    assert.ok(await node.rpc('chain_getHeader', finalized));
    await transfer(node);
  });
}
