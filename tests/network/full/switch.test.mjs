// What can go wrong when a chain of stock pallets adopts fair ordering, and that none of it hurts.
import { u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { account, admin, enable, operators, payer, register, start, upgrade, user } from '../../demo/chain.mjs';
import { audit } from '../lib/audit.mjs';
import { doctor, untilProblems } from '../lib/health.mjs';
import { Network } from '../lib/network.mjs';
import { fairlane, freePorts } from '../lib/node.mjs';
import { nonceOf, orderingEvents, send, sign, sudo, untilNonces } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

describe('the switch to fair ordering', () => {
  const network = new Network();
  let validators, first, api;
  const status = () => first.rpc('fairlane_status');
  const untilStatus = (what, holds) => until(what, async () => holds(await status()));
  const remark = (text) => send(api.tx.system.remark(text), payer);
  const keystoreOf = ({ base }) => join(base, 'chains/dex/keystore');
  const blocksPass = async (count) => first.untilFinalized((await first.best()) + count);

  /** Restarts the last two validators after `change` to their keystores. */
  async function restartTwo(change) {
    for (const node of validators.slice(2)) {
      await node.stop('SIGTERM');
      change(keystoreOf(node));
      await node.start();
    }
  }
  const loseKeys = (keystore) => {
    cpSync(keystore, `${keystore}.kept`, { recursive: true });
    rmSync(keystore, { recursive: true });
  };
  const findKeys = (keystore) => cpSync(`${keystore}.kept`, keystore, { recursive: true });

  before(async () => {
    await start(network);
    ({ validators } = network);
    [first] = validators;
    ({ api } = first);
    await upgrade(network);
    await network.untilVersion(2);
  });
  after(() => network.stop());

  it('shows who has no key, and the safeguards that the runtime lacks', async () => {
    await untilStatus('four lanes', ({ lanes }) => lanes.length === 4);
    const { lanes, switch: progress } = await status();
    assert.deepEqual(lanes.map(({ key, account }) => [key, account]), operators.map(({ publicKey }) => [null, u8aToHex(publicKey)]));
    assert.deepEqual(progress, { missingKeys: [0, 1, 2, 3], ready: null, fellBack: false });
    await blocksPass(6);
    const { checks } = await untilProblems(first, ['runtime']);
    assert.ok(operators.every(({ address }) => checks.switch.summary.includes(address)));
    assert.match(checks.runtime.summary, /safeguard\. Its fees let .*\. It sets no bound on what a transaction decodes to\.$/);
  });

  it('makes no lane key where no node would find it', () => {
    const keygen = (...flags) => () => fairlane('keygen', '--lane-only', '--account', admin.address, ...flags);
    assert.throws(keygen('--base-path', first.base, '--chain-id', 'dxe'), /--chain-id is one of: dex/);
    assert.throws(keygen('--base-path', `${first.base}-typo`, '--chain-id', 'dex'), /Give the node's --base-path/);
    assert.throws(keygen('--chain-id', 'dex', '--keystore-path', `${first.base}-typo`), /is no keystore/);
    assert.deepEqual([join(first.base, 'chains/dxe'), `${first.base}-typo`].filter(existsSync), []);
  });

  it("waits for a quorum's nodes, while transactions execute and the doctor names the rest", async () => {
    const elsewhere = (index) => {
      const base = join(network.directory, `elsewhere-${index}`);
      mkdirSync(join(base, 'chains/dex/network'), { recursive: true });
      return base;
    };
    await Promise.all([register(network, 0), register(network, 1), register(network, 2, elsewhere(2)), register(network, 3, elsewhere(3))]);
    await enable(network);
    await untilStatus('two ready nodes', (now) => now.switch.ready?.length === 2);
    await blocksPass(10);
    await remark('still executes');
    assert.equal((await status()).mode, 'stock');
    const { checks } = await untilProblems(validators[3], ['keys', 'switch', 'runtime']);
    assert.match(checks.keys.summary, /no `lane` key of the current set/);
    assert.deepEqual(operators.map(({ address }) => checks.switch.summary.includes(address)), [false, false, true, true]);

    await register(network, 2);
    await network.untilSigning(validators.slice(0, 3));
    await remark('fairly');
    assert.equal((await status()).mode, 'fair');
  });

  it('has a horizon that follows the slot, and that root can set', async () => {
    assert.equal((await status()).settings.horizon, 512);
    await register(network, 3);
    const { set } = await status();
    await sudo(api, api.tx.fairOrdering.setHorizon(300), admin);
    await network.untilSigning(validators, set + 1);
    await remark('with another horizon');
    assert.equal((await status()).settings.horizon, 300);
  });

  it('has an audit that accuses nobody for what waited through a stall', async () => {
    const [from, nonce] = [await first.finalized(), await nonceOf(api, user)];
    await restartTwo(loseKeys);
    for (let index = 0; index < 20; index++) await first.submit(sign(api, api.tx.system.remark('waits'), user, nonce + index).toHex());
    await blocksPass(20);
    assert.equal(await nonceOf(api, user), nonce);
    await restartTwo(findKeys);
    await untilNonces(first, [[user, nonce + 20]]);
    await blocksPass(20);
    const { status: code, report } = audit(first, '--from', from + 1);
    assert.deepEqual([code, report.executed], [0, 20]);
    assert.deepEqual(report.validators.filter(({ lane, flag }) => lane < 2 && flag), []);
  });

  it('has a way back while nothing executes', async () => {
    await restartTwo(loseKeys);
    const nonce = await nonceOf(api, user);
    await first.submit(sign(api, api.tx.system.remark('waits'), user, nonce).toHex());
    await blocksPass(6);
    assert.equal(await nonceOf(api, user), nonce);
    await sudo(api, api.tx.fairOrdering.disable(), admin);
    await untilNonces(first, [[user, nonce + 1]]);
    assert.equal((await status()).mode, 'stock');
  });

  it('says in four ways that new validators have too few keys', async () => {
    await restartTwo(findKeys);
    const [watcher, port] = [validators[1], await freePorts()];
    await watcher.stop('SIGTERM');
    watcher.flags.push('--prometheus-port', `${port}`);
    await watcher.start();
    const { set } = await status();
    await enable(network);
    await network.untilSigning(validators, set + 1);

    const [from, next] = [await first.finalized(), [...operators.slice(0, 2), account('New'), account('Newer')]];
    const list = api.createType('Vec<AccountId>', next.map(({ address }) => address)).toHex();
    await sudo(api, api.tx.system.setStorage([[api.query.session.validators.key(), list]]), admin);
    await until('the warning', () => /WARN .* Fair ordering has switched itself off/.test(watcher.log()));
    const { problems } = await doctor(watcher.url);
    assert.ok(problems.includes('switch'), `${problems}`);
    assert.match(await (await fetch(`http://127.0.0.1:${port}/metrics`)).text(), /^fairlane_problem\{check="switch".*\} 1$/m);
    assert.deepEqual((await orderingEvents(first, from)).filter(({ name }) => name === 'FellBack'), [{ name: 'FellBack', keyless: '2' }]);

    await untilStatus('stock ordering', ({ mode }) => mode === 'stock');
    await sudo(api, api.tx.fairOrdering.disable(), admin);
    await untilProblems(watcher, ['runtime']);
  });
});
