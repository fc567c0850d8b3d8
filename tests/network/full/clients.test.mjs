// The programs of `tests/clients`, one for each client library, and the guide's Chopsticks fork.
import { blake2AsHex } from '@polkadot/util-crypto';
import { Keyring } from '@polkadot/api';
import { hexToU8a } from '@polkadot/util';
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { blocksOf } from '../lib/guides.mjs';
import { Network } from '../lib/network.mjs';
import { connect, freePorts } from '../lib/node.mjs';
import { crossChangeTwice } from '../lib/set-change.mjs';
import { account, alice, balanceOf, signAndFinish, UNIT } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

const VENVS = process.env.FAIRLANE_VENVS;
if (!VENVS) throw new Error('FAIRLANE_VENVS is not set: run these tests with scripts/test long');

const inClients = (path) => fileURLToPath(new URL(`../../clients/${path}`, import.meta.url));
const javascript = (file) => [process.execPath, inClients(file)];
const python = (kind) => [join(VENVS, kind, 'bin/python'), inClients(`with_${kind}.py`)];

const PROGRAMS = {
  '@polkadot/api': javascript('polkadot-js.mjs'),
  'polkadot-api': javascript('polkadot-api.mjs'),
  dedot: javascript('dedot.mjs'),
  'substrate-interface': python('sync'),
  'async-substrate-interface': python('async'),
  smoldot: javascript('smoldot.mjs'),
};
const CHOPSTICKS = '@acala-network/chopsticks';

const seedOf = (name) => blake2AsHex(name);
const senderOf = (name) => new Keyring({ type: 'sr25519' }).addFromSeed(hexToU8a(seedOf(name)));

const network = new Network();
// No proxy or settings of the user's may lead a client elsewhere.
const isolated = { cwd: network.directory, env: { HOME: network.directory } };

before(async () => {
  await network.start({ endowed: Object.keys(PROGRAMS).map((name) => senderOf(name).address) });
  // A light client must cross this change by its justification.
  await crossChangeTwice(network);
  await network.untilSigning(network.validators.slice(0, 3));
});
after(() => network.stop());

function write(name, text) {
  writeFileSync(join(network.directory, name), text);
  return join(network.directory, name);
}

function lightSpec({ address }) {
  const spec = JSON.parse(readFileSync(network.chain, 'utf8'));
  return write('light.json', JSON.stringify({ ...spec, bootNodes: [address], telemetryEndpoints: null }));
}

for (const [name, [command, program]] of Object.entries(PROGRAMS)) {
  it(`${name} reads a nonce, and takes a transfer to finality`, async () => {
    const [node, payee] = [network.validators[1], account(`payee/${name}`)];
    const values = [name === 'smoldot' ? lightSpec(node) : node.url, seedOf(name), payee.address, `${7n * UNIT}`];
    const { stdout } = await promisify(execFile)(command, [program, ...values], { ...isolated, timeout: 120_000 });
    const { tx, block, ok, nonces } = JSON.parse(stdout.trim().split('\n').at(-1));
    assert.deepEqual({ ok, nonces }, { ok: true, nonces: [0, 1] });

    const { header, extrinsics } = (await node.api.rpc.chain.getBlock(block)).block;
    await node.untilFinalized(header.number.toNumber());
    assert.equal(await node.rpc('chain_getBlockHash', header.number.toNumber()), block);
    assert.ok(extrinsics.some(({ hash }) => hash.toHex() === tx));
    assert.equal(await balanceOf(node.api, payee), 7n * UNIT);
    assert.ok((await node.rpc('fairlane_receipt', tx)).stamps.length >= 3);
  });
}

it("Chopsticks forks the chain with the guide's file, and builds an empty block and one with a transfer", async (t) => {
  const [[node], port, payee] = [network.validators, await freePorts(), account('payee/fork')];
  const [recipe] = blocksOf('docs/wallets.md', 'yaml');
  const config = recipe.replace(/^endpoint: .*/m, `endpoint: ${node.url}`).replace(/^port: .*/m, `port: ${port}`);
  const fork = spawn(process.execPath, [inClients(`node_modules/${CHOPSTICKS}/chopsticks.cjs`), '--config', write('fork.yml', config)], isolated);
  let [log, api] = [''];
  t.after(async () => {
    await api?.disconnect();
    fork.kill('SIGKILL');
  });
  for (const stream of [fork.stdout, fork.stderr]) stream.on('data', (text) => (log += text));
  await until('the fork', () => (fork.exitCode === null ? log.includes(`ws://127.0.0.1:${port}`) : assert.fail(log)));
  api = await connect(`ws://127.0.0.1:${port}`);

  const height = async () => (await api.rpc.chain.getHeader()).number.toNumber();
  const forkedAt = await height();
  await api.rpc('dev_newBlock');
  const { result } = await signAndFinish(api.tx.balances.transferKeepAlive(payee.address, UNIT), alice);
  assert.deepEqual([result.status.type, result.dispatchError, await height()], ['Finalized', undefined, forkedAt + 2]);
  assert.deepEqual([await balanceOf(api, payee), await balanceOf(node.api, payee)], [UNIT, 0n]);
});

it('the guide lists each client with the release that is tested', () => {
  const read = (path) => readFileSync(inClients(path), 'utf8');
  const pins = ['sync.txt', 'async.txt'].flatMap((file) => read(file).trim().split('\n').map((line) => line.split('==')));
  const versions = { ...JSON.parse(read('package.json')).dependencies, ...Object.fromEntries(pins) };
  const guide = read('../../docs/wallets.md');
  for (const name of [...Object.keys(PROGRAMS), CHOPSTICKS]) assert.ok(guide.includes(`\`${name}\` | ${versions[name]} |`), name);
});
