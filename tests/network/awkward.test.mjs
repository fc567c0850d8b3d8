// What users of other chains run into. Each watch reaches a last status, and the queue moves on.
import assert from 'node:assert/strict';
import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { after, afterEach, before, beforeEach, describe, it } from 'node:test';
import { untilQuiet } from './lib/journal.mjs';
import { Network } from './lib/network.mjs';
import { fairlane } from './lib/node.mjs';
import {
  account, balanceOf, bob, eve, executed, fund, nonceOf, orderingEvents, sign, UNIT, untilNonces, watch,
} from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

describe('awkward transactions', () => {
  const network = new Network();
  const MAX_BYTES = 3_866_624;
  let first, api, users, from;

  before(async () => {
    await network.start();
    [first] = network.validators;
    ({ api } = first);
    users = await fund(api, Array.from({ length: 12 }, (_, i) => `user/${i}`));
    const funded = await first.finalized();
    await Promise.all(network.validators.map((node) => node.untilFinalized(funded)));
  });
  after(() => network.stop());
  beforeEach(async () => (from = (await first.finalized()) + 1));
  afterEach(async () => {
    const nonce = await nonceOf(api, bob);
    await first.rpc('author_submitExtrinsic', sign(api, api.tx.system.remark('next'), bob, nonce).toHex());
    await until('the queue to move on', async () => (await nonceOf(api, bob)) > nonce);
    await first.untilFinalized(await first.best());
  });

  const lastStatus = async ({ done }) => (await done()).statuses.at(-1);
  const reasons = async () => (await orderingEvents(first, from)).filter(({ name }) => name === 'Skipped').map(({ reason }) => reason);

  /** Sends calls that each claim `share` of a block's weight. A validator stamps one such at a time, so each gets one. */
  async function sendHeavy(count, share = 0.5) {
    const call = () => api.tx.sudo.sudoUncheckedWeight(api.tx.system.remark(''), { refTime: share * 1e12, proofSize: 0 });
    const signed = await Promise.all(users.slice(8, 8 + count).map(async (user) => sign(api, call(), user, await nonceOf(api, user))));
    const watches = [];
    for (const [i, transaction] of signed.entries()) {
      watches.push(await watch(network.validators[i].api, transaction));
      // Only with all stamps is it ahead of what the next validator gets.
      await until('its stamps', () => network.validators.every(({ journal }) => readFileSync(journal).includes(transaction.hash)));
    }
    return { signed, watches };
  }

  it('executes one of two with one nonce, sent to different validators', async () => {
    const rivals = ['a', 'b'].map((text) => sign(api, api.tx.system.remark(text), users[0], 0));
    // Both are frozen, so that neither hears of the other's before it has its own.
    const entries = network.validators.slice(1, 3);
    entries.forEach((node) => node.process.kill('SIGSTOP'));
    const sent = Promise.allSettled(entries.map((node, i) => watch(node.api, rivals[i])));
    await first.rpc('system_health');
    entries.forEach((node) => node.process.kill('SIGCONT'));
    const ends = await Promise.all((await sent).map(({ value, reason }) => (value ? lastStatus(value) : reason.code)));
    assert.ok(['Finalized,Invalid', '1014,Finalized'].includes(`${ends.sort()}`), `${ends}`);
    await untilNonces(first, [[users[0], 1]]);
    assert.equal(await nonceOf(api, users[0]), 1);
  });

  it("executes one account's nonces that reach different validators backwards", async () => {
    const signed = [0, 1, 2, 3].map((nonce) => sign(api, api.tx.system.remark(''), users[1], nonce));
    const watches = [];
    for (const nonce of [3, 2, 1, 0]) watches.push(await watch(network.validators[nonce].api, signed[nonce]));
    assert.deepEqual(await Promise.all(watches.map(lastStatus)), Array(4).fill('Finalized'));
    await untilNonces(first, [[users[1], 4]]);
    assert.deepEqual(await executed(first, from), signed.map(({ hash }) => hash.toHex()));
  });

  it('carries over several blocks of weight, and skips what became invalid behind them', async () => {
    const late = [
      sign(api, api.tx.balances.transferAll(eve.address, false), users[3], 0),
      sign(api, api.tx.system.remark('emptied'), users[3], 1),
    ];
    const { signed, watches } = await sendHeavy(4);
    // The second is checked while the account has funds.
    const emptied = await watch(api, late[1]);
    watches.push(await watch(api, late[0]), emptied);

    const ends = await Promise.all(watches.map(({ done }) => done()));
    assert.deepEqual(ends.slice(4).map(({ statuses }) => statuses.at(-1)), ['Finalized', 'Invalid']);
    assert.equal(new Set(ends.slice(0, 4).map(({ result }) => result.status.asFinalized.toHex())).size, 4);
    await first.untilFinalized(await first.best());
    assert.deepEqual(await executed(first, from), [...signed, late[0]].map(({ hash }) => hash.toHex()));
    assert.deepEqual(await reasons(), ['CannotPay']);
  });

  it('refuses or executes the heaviest transaction', async () => {
    await assert.rejects(sendHeavy(1, 0.66), /1010: .*exhaust/);
    const { watches } = await sendHeavy(1, 0.649);
    assert.equal(await lastStatus(watches[0]), 'Finalized');
  });

  it('refuses or executes the longest transaction, and carries bytes over in order', async () => {
    const remark = async (bytes, signer) => sign(api, api.tx.system.remark(`0x${'00'.repeat(bytes)}`), signer, await nonceOf(api, signer));
    const longest = MAX_BYTES - ((await remark(20_000, users[4])).encodedLength - 20_000);
    await assert.rejects(first.rpc('author_submitExtrinsic', (await remark(longest + 1, users[4])).toHex()), { code: 1010 });

    const signed = await Promise.all([remark(longest, users[4]), remark(2_000_000, users[5]), remark(2_000_000, users[6]), remark(1, users[7])]);
    const hashes = [];
    for (const [i, transaction] of signed.entries()) {
      hashes.push(await network.validators[i].submit(transaction.toHex()));
      // Megabytes take long to spread, and a short transaction from elsewhere could be stamped first.
      await until('its place', async () => ['queued', 'executed'].includes((await first.rpc('fairlane_receipt', hashes[i])).state));
    }
    await untilNonces(first, users.slice(4, 8).map((user) => [user, 1]));
    await first.untilFinalized(await first.best());
    assert.deepEqual(await executed(first, from), hashes);
  });
});

it('bounds what one account can have skipped for free', async (t) => {
  // Half of an idle lane's limit is 936 of these.
  const [STAMPED, SENT] = [900, 1200];
  const network = Object.assign(new Network(), { chain: 'local' });
  t.after(() => network.stop());
  const { validators } = network;
  // Their keys are files, so that authoring can pause while the lanes go on.
  const auraKeys = [];
  for (const name of ['Alice', 'Bob', 'Charlie', 'Dave']) {
    const node = await network.create(name, ['--validator']);
    const keystore = join(node.base, 'chains/local/keystore');
    for (const [type, scheme] of [['aura', 'sr25519'], ['gran', 'ed25519'], ['lane', 'ed25519']]) {
      fairlane('key', 'insert', '--chain', 'local', '--keystore-path', keystore, '--key-type', type, '--scheme', scheme, '--suri', `//${name}`);
    }
    auraKeys.push([join(keystore, `${Buffer.from('aura').toString('hex')}${Buffer.from(account(name).publicKey).toString('hex')}`), join(node.base, 'aura')]);
    validators.push(node);
  }
  await Promise.all(validators.map((node) => node.start()));
  await network.untilSigning();
  const [first] = validators;
  const { api } = first;
  const [drained, bystander] = await fund(api, ['drained', 'bystander']);
  const funded = await first.finalized();
  await Promise.all(validators.map((node) => node.untilFinalized(funded)));
  const calls = [api.tx.balances.transferAll(eve.address, false), ...Array.from({ length: SENT }, () => api.tx.system.remark(''))];
  const signed = calls.map((call, nonce) => sign(api, call, drained, nonce));

  // Nothing executes, so the entry finds all of them valid, and every validator stamps the first.
  for (const [kept, away] of auraKeys) renameSync(kept, away);
  await sleep(2 * api.consts.aura.slotDuration.toNumber());
  await Promise.all(signed.slice(0, SENT).map((transaction) => first.submit(transaction.toHex())));
  // It waits for its turn, and its run has lost its root by then.
  const beyond = await watch(api, signed[SENT]);
  const behind = await watch(api, sign(api, api.tx.system.remark('behind'), bystander, 0, { tip: UNIT }));
  const lastHash = signed[STAMPED].hash;
  for (const node of validators) await until(`${node.name} to stamp the last`, () => readFileSync(node.journal).includes(lastHash));
  await untilQuiet(validators);
  for (const [kept, away] of auraKeys) renameSync(away, kept);

  assert.equal((await behind.done()).statuses.at(-1), 'Finalized');
  assert.deepEqual((await beyond.done()).statuses, ['Future', 'Invalid']);
  const skips = (await orderingEvents(first, funded + 1)).filter(({ name }) => name === 'Skipped');
  assert.deepEqual(new Set(skips.map(({ reason }) => reason)), new Set(['CannotPay']));
  assert.ok(skips.length >= STAMPED && skips.length <= 1024, `${skips.length} skips`);
  assert.equal(await balanceOf(api, drained), 0n);
});

it('honours --pool-limit and --pool-kbytes at once', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start({ chain: 'dev', count: 1, genesis: { slotLength: { millis: 1000 } }, flags: ['--pool-limit', '4', '--pool-kbytes', '10', '--force-authoring'] });
  const [node] = network.validators;
  const { api } = node;
  const remark = (bytes, nonce) => sign(api, api.tx.system.remark(`0x${'00'.repeat(bytes)}`), bob, nonce);

  await assert.rejects(watch(api, remark(11_000, 0)), /1016: /);
  const signed = [0, 1, 2, 3, 4].map((nonce) => remark(10, nonce));
  const watches = [];
  // Just after a block, so that none settles before the fifth is sent.
  await node.untilFinalized((await node.best()) + 1);
  for (const transaction of signed.slice(0, 4)) watches.push(await watch(api, transaction));
  await assert.rejects(watch(api, signed[4]), /1016: /);
  await Promise.all(watches.map(({ done }) => done()));
  assert.equal((await (await watch(api, signed[4])).done()).statuses.at(-1), 'Finalized');
});
