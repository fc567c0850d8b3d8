// How a node starts: the cache of compiled runtimes, its genesis, and the servers that it opens.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, it } from 'node:test';
import { WebSocket } from 'ws';
import { Network } from './lib/network.mjs';
import { fairlane, freePorts, Node } from './lib/node.mjs';

const network = new Network();
let started = 0;
after(() => network.stop());

const cacheIn = (home) => join(network.directory, home, 'fairlane-wasm');

/** Starts `--dev`, calls `use` and stops it. Returns the log. */
async function runDev(home, flags = [], use = (node) => node.untilFinalized(1)) {
  const node = await Node.create(network.directory, `dev-${started++}`, ['--dev', ...flags]);
  network.nodes.push(node);
  node.env = { XDG_CACHE_HOME: join(network.directory, home) };
  await use(await node.start());
  await node.stop();
  return node.log();
}

/** The files of machine code. A node that compiles writes a new one in the old one's place. */
function entries(home) {
  const names = readdirSync(cacheIn(home), { recursive: true }).filter((name) => /^modules\/.*\/[^.]+$/.test(name));
  return names.map((name) => join(cacheIn(home), name)).map((path) => ({ path, written: statSync(path).mtimeMs }));
}

it('compiles the runtime once for nodes that start together or later', async () => {
  await Promise.all([runDev('own'), runDev('own')]);
  const compiled = entries('own');
  assert.equal(compiled.length, 1);
  // Wasmtime counts from 1 when it compiles.
  const uses = () => Number(readFileSync(`${compiled[0].path}.stats`, 'utf8').match(/usages = (\d+)/)[1]);
  assert.equal(uses(), 2);
  await runDev('own');
  assert.deepEqual([entries('own'), uses()], [compiled, 3]);
});

it('compiles again in place of a damaged entry', async () => {
  const [{ path }] = entries('own');
  const damaged = readFileSync(path);
  damaged[damaged.length >> 1] ^= 1;
  writeFileSync(path, damaged);
  assert.match(await runDev('own'), /Failed to decompress cached code/);
  assert.ok(!readFileSync(path).equals(damaged));
});

it('does without a cache that others can write', async () => {
  mkdirSync(cacheIn('shared'), { recursive: true });
  chmodSync(cacheIn('shared'), 0o777);
  assert.match(await runDev('shared'), /Compiling the runtime without the cache .* is open to others/);
  assert.deepEqual(readdirSync(cacheIn('shared')), []);
});

it('builds the genesis that the SDK builds', () => {
  const genesis = (...command) => JSON.parse(fairlane(...command, '--chain', 'local', '--raw')).genesis;
  assert.deepEqual(genesis('export-chain-spec'), genesis('build-spec', '--base-path', join(network.directory, 'sdk')));
});

it("serves each family of the SDK's methods, under its flags and with its metrics", async () => {
  const COMMON = ['account', 'author', 'bitswap', 'chain', 'chainHead', 'chainSpec', 'childstate', 'fairlane', 'grandpa', 'offchain', 'payment', 'rpc', 'state', 'system', 'transaction', 'transactionWatch'];
  const families = async (node) => {
    const prefixes = (await node.rpc('rpc_methods')).methods.map((method) => method.split('_')[0]);
    return [...new Set(prefixes)].filter((prefix) => !prefix.endsWith('subscribe')).sort();
  };
  await runDev('own', [], async (node) => {
    assert.deepEqual(await families(node), COMMON);
    assert.deepEqual(await node.rpc('system_peers'), []);
  });

  const port = await freePorts();
  const flags = ['--state-pruning', 'archive', '--rpc-methods', 'safe', '--rpc-max-request-size', '1', '--prometheus-port', `${port}`];
  await runDev('own', flags, async (node) => {
    assert.deepEqual(await families(node), [...COMMON, 'archive'].sort());
    await assert.rejects(node.rpc('system_peers'), /unsafe/);
    // Over HTTP, the node may hang up before the client has written it all, and its answer is lost.
    const socket = new WebSocket(node.url);
    await once(socket, 'open');
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'state_call', params: ['Core_version', `0x${'00'.repeat(600_000)}`] }));
    assert.match(`${await once(socket, 'message')}`, /too big/);
    socket.terminate();
    await node.api.call.accountNonceApi.accountNonce(new Uint8Array(32));
    const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    for (const name of [/^substrate_rpc_calls_finished\{.*method="state_call"/m, /^substrate_build_info/m, /^rpc_transaction_/m]) assert.match(metrics, name);
  });
});
