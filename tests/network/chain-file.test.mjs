// `fairlane new-chain` with files that are large, and too large.
import { encodeAddress } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { BIN, fairlane } from './lib/node.mjs';
import { account, alice, balanceOf, send, UNIT } from './lib/transactions.mjs';

const COUNT = 100_000;
const MIB = 1 << 20;
const TOO_LARGE = /is larger than 32 MiB, the limit for a chain's TOML file/;

describe('a chain file', () => {
  const network = new Network();
  const [path, spec, refused] = ['chain.toml', 'spec.json', 'refused.json'].map((name) => join(network.directory, name));
  const last = account('Last');
  const addresses = Array.from({ length: COUNT }, (_, i) => {
    if (i === 0 || i === COUNT - 1) return (i ? last : alice).address;
    return encodeAddress(Buffer.from(`${i}`.padStart(32, '.')));
  });
  let head;

  // The deadline only ends a run that hangs.
  const run = (command, ...args) => spawnSync(command, args, { encoding: 'utf8', timeout: 120_000 });
  function newChain(text, output) {
    writeFileSync(path, text);
    return run(BIN, 'new-chain', path, '--output', output, '--force');
  }
  const balance = (address, amount) => `[[balances]]\naccount = "${address}"\namount = ${amount}\n`;
  /** The i-th account has i + 1,000 tokens. */
  const balances = addresses.map((address, i) => balance(address, i + 1000)).join('');

  before(() => {
    const validator = fairlane('keygen', '--chain-id', 'large', '--base-path', join(network.directory, 'only'), '--account', alice.address);
    head = `name = "Large"\nid = "large"\nkind = "local"\n[token]\nsymbol = "BIG"\n[admin]\naccount = "${alice.address}"\n${validator}`;
  });
  after(() => network.stop());

  it('with 100,000 balances and as many holders gives a chain that runs', async () => {
    const holders = addresses.map((address, i) => `{ account = "${address}", amount = ${i + 1} },\n`).join('');
    const asset = `[[assets]]\nid = 1\nname = "Share"\nsymbol = "SHR"\ndecimals = 0\nholders = [\n${holders}]\n`;
    const { status, stderr, error } = newChain(head + balances + asset, spec);
    assert.equal(status, 0, error ?? stderr);

    network.chain = spec;
    const { api } = await (await network.create('only', ['--validator'])).start();
    const sum = (COUNT * (COUNT + 1)) / 2;
    assert.equal((await api.query.balances.totalIssuance()).toBigInt(), BigInt(sum + 999 * COUNT) * UNIT);
    const { accounts, supply } = (await api.query.assets.asset(1)).unwrap();
    assert.deepEqual([accounts.toNumber(), supply.toNumber()], [COUNT, sum]);
    const middle = { address: addresses[54_321] };
    await send(api.tx.balances.transferKeepAlive(middle.address, UNIT), last);
    assert.equal(await balanceOf(api, middle), 55_322n * UNIT);
  });

  it('has both lines named for a duplicate at its end', () => {
    const { status, stderr } = newChain(head + balances + balance(addresses[70_000], 1), refused);
    const lineOf = (index) => head.split('\n').length + 3 * index + 1;
    assert.match(stderr, new RegExp(`line ${lineOf(COUNT)}: the account is a duplicate of the one on line ${lineOf(70_000)}\\b`));
    assert.deepEqual([status, existsSync(refused)], [1, false]);
  });

  it('may have 32 MiB and no byte more, on disk or in a pipe', () => {
    const piped = (output) => run('sh', '-c', 'cat "$1" | "$0" new-chain /dev/stdin --output "$2" --force', BIN, path, output);
    const padded = (bytes) => `${head}${balance(alice.address, 1000)}#`.padEnd(bytes, 'x');
    assert.deepEqual([newChain(padded(32 * MIB), spec).status, piped(spec).status], [0, 0]);
    for (const { status, stderr } of [newChain(padded(32 * MIB + 1), refused), piped(refused)]) {
      assert.match(stderr, TOO_LARGE);
      assert.deepEqual([status, existsSync(refused)], [1, false]);
    }
  });

  it('of 2 GiB is refused by a process that could not hold it, as a chain spec of that size is', () => {
    writeFileSync(path, head);
    truncateSync(path, 2048 * MIB);
    const confined = (...args) => run('sh', '-c', `ulimit -d ${512 * 1024} && exec "$0" "$@"`, BIN, ...args);
    for (const [args, message] of [
      [['new-chain', path, '--output', refused], TOO_LARGE],
      [['export-chain-spec', '--chain', path], /is larger than 1024 MiB, the limit for a chain spec/],
    ]) {
      const { status, stderr } = confined(...args);
      assert.match(stderr, message);
      assert.equal(status, 1);
    }
  });
});
