// The programs of `tests/clients`, one for each client library, the guide's Chopsticks fork, and its Subsquid indexer.
import { blake2AsHex } from '@polkadot/util-crypto';
import { Keyring } from '@polkadot/api';
import { hexToU8a } from '@polkadot/util';
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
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
const LONG_ERA = 4096;

/** A client's row in the guide's table of eras. */
function eraRow(name) {
  const [, table] = readFileSync(inClients('../../docs/wallets.md'), 'utf8').split('## Eras');
  const [, usual, setting] = table.match(new RegExp(`^\\| \`${name}\` \\| ([\\d,]+|Immortal).*?\\| \`(.*?)\``, 'm'));
  return { usual: Number(usual.replace(',', '')) || usual, setting };
}

const seedOf = (name) => blake2AsHex(name);
const senderOf = (name) => new Keyring({ type: 'sr25519' }).addFromSeed(hexToU8a(seedOf(name)));

const network = new Network();
// No proxy or settings of the user's may lead a client elsewhere.
const isolated = { cwd: network.directory, env: { HOME: network.directory } };

before(async () => {
  const senders = [...Object.keys(PROGRAMS), 'slow'].flatMap((name) => [`${name}/default`, `${name}/long`]);
  await network.start({ endowed: senders.map((name) => senderOf(name).address) });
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

/** Starts a program's transfer from the account of `name`. */
function transfer([command, program], name, era) {
  const node = network.validators[1];
  const values = [program.endsWith('smoldot.mjs') ? lightSpec(node) : node.url, seedOf(`${name}/${era}`), account(`payee/${name}/${era}`).address, `${7n * UNIT}`, era];
  return promisify(execFile)(command, [program, ...values], { ...isolated, timeout: 240_000 });
}

/** Checks what the program said against the chain, and returns the era's length in blocks, or `Immortal`. */
async function eraOfTransfer({ stdout }, name, era) {
  const node = network.validators[1];
  const { tx, block, ok, nonces } = JSON.parse(stdout.trim().split('\n').at(-1));
  assert.deepEqual({ ok, nonces }, { ok: true, nonces: [0, 1] });

  const { header, extrinsics } = (await node.api.rpc.chain.getBlock(block)).block;
  await node.untilFinalized(header.number.toNumber());
  assert.equal(await node.rpc('chain_getBlockHash', header.number.toNumber()), block);
  assert.equal(await balanceOf(node.api, account(`payee/${name}/${era}`)), 7n * UNIT);
  assert.ok((await node.rpc('fairlane_receipt', tx)).stamps.length >= 3);
  const signed = extrinsics.find(({ hash }) => hash.toHex() === tx);
  return signed.era.isMortalEra ? signed.era.asMortalEra.period.toNumber() : 'Immortal';
}

for (const [name, program] of Object.entries(PROGRAMS)) {
  it(`${name} reads a nonce, and takes a transfer to finality with the era that the guide says`, async () => {
    const period = await eraOfTransfer(await transfer(program, name, 'default'), name, 'default');
    const isPapi = ['polkadot-api', 'smoldot'].includes(name);
    const { usual } = eraRow(isPapi ? 'polkadot-api' : name);
    // polkadot-api adds the blocks that are not final yet.
    if (isPapi) assert.ok(period >= usual && period < LONG_ERA, `${period}`);
    else assert.equal(period, usual);
  });
  if (name === 'smoldot') continue;

  it(`${name} signs for a long era with the guide's setting`, async () => {
    const source = readFileSync(name === 'polkadot-api' ? inClients('papi.mjs') : program[1], 'utf8');
    assert.ok(source.includes(eraRow(name).setting));
    assert.equal(await eraOfTransfer(await transfer(program, name, 'long'), name, 'long'), LONG_ERA);
  });
}

it("polkadot-api with a slow signer is told that its era has ended, and succeeds with the guide's setting", async () => {
  const [node] = network.validators;
  const runs = ['default', 'long'].map((era) => transfer(javascript('slow-signer.mjs'), 'slow', era));
  const ended = Promise.allSettled(runs);
  await Promise.all(runs.map((run) => Promise.race([once(run.child.stdout, 'data'), run])));
  // The default era is twice as long if finality lagged when it was chosen.
  await node.untilFinalized((await node.best()) + 2 * eraRow('polkadot-api').usual + 1);
  for (const { child } of runs) child.stdin.end();
  const [usual, long] = await ended;
  assert.match(usual.reason.stderr, /AncientBirthBlock/);
  assert.ifError(long.reason);
  assert.equal(await eraOfTransfer(long.value, 'slow', 'long'), LONG_ERA);
});

it("Subsquid indexes swaps with their receipts by the guide's program, and goes on after a restart", async (t) => {
  const [node] = network.validators;
  const { assetConversion, utility } = node.api.tx;
  const recipe = blocksOf('docs/receipts.md', 'js').find((code) => code.includes('@subsquid'));
  symlinkSync(inClients('node_modules'), join(network.directory, 'node_modules'));
  const program = write('swaps.mjs', recipe.replace('ws://127.0.0.1:9944', node.url));
  const read = (name) => (existsSync(join(network.directory, name)) ? readFileSync(join(network.directory, name), 'utf8') : '');

  const swap = (least) => assetConversion.swapExactTokensForTokens([{ Native: null }, { WithId: 1 }], UNIT, least, alice.address, true);
  const expected = [];
  const trade = async (call) => {
    const { result } = await signAndFinish(call, alice, { nonce: -1 });
    const tx = result.txHash.toHex();
    const { turn, release } = await until('a final receipt', () => node.rpc('fairlane_receipt', tx).then((found) => found.finalized && found));
    for (const { event } of result.filterRecords('assetConversion', 'SwapExecuted')) expected.push([turn.block, tx, `${event.data.amountOut}`, release]);
  };
  /** Runs the program, during `work` and until it has passed the blocks of that. */
  const index = async (work) => {
    const indexer = spawn(process.execPath, [program], { ...isolated, stdio: ['ignore', 'ignore', 'pipe'] });
    t.after(() => indexer.kill('SIGKILL'));
    let log = '';
    indexer.stderr.on('data', (text) => (log += text));
    await work();
    const last = await node.finalized();
    await until('the index', () => (indexer.exitCode === null ? JSON.parse(read('head.json') || '{}').height >= last : assert.fail(log)));
    indexer.kill('SIGKILL');
    await once(indexer, 'exit');
  };

  await trade(swap(1));
  await index(() => trade(swap(UNIT)));
  await trade(utility.batchAll([swap(1), swap(1)]));
  await index(() => trade(swap(1)));
  const rows = read('swaps.jsonl').trim().split('\n').map((line) => JSON.parse(line));
  assert.equal(expected.length, 4);
  assert.deepEqual(rows.map(({ block, amountOut, receipt }) => [block, receipt.tx, amountOut, receipt.release]), expected);
  assert.ok(rows.every(({ receipt }) => receipt.finalized && receipt.stamps.length >= 3));
  const { dependencies } = JSON.parse(readFileSync(inClients('package.json'), 'utf8'));
  const [install] = blocksOf('docs/receipts.md', 'sh').filter((code) => code.includes('@subsquid'));
  assert.deepEqual(install.match(/@subsquid\S+/g), Object.entries(dependencies).filter(([name]) => name.startsWith('@subsquid')).map((pin) => pin.join('@')));
});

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
