// Who gets to read a transaction that is sent to a node without a lane, and what its client is told.
import { u8aToHex } from '@polkadot/util';
import { Keyring } from '@polkadot/api';
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { randomBytes } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { Network, trusting } from './lib/network.mjs';
import { untilProblem } from './lib/protection.mjs';
import { account, alice, bob, dave, executed, follow, sign, UNIT, untilNonces, watch } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

const HORIZON = 80;

describe('nodes without a lane', () => {
  const network = new Network();
  const { validators } = network;
  const users = Array.from({ length: 10 }, (_, i) => account(`forwarding/${i}`));
  let first, entry, gateways;

  before(async () => {
    await network.start({ count: 3, endowed: users.map(({ address }) => address), genesis: { fairOrdering: { horizon: HORIZON } } });
    [first, entry] = validators;
    gateways = await Promise.all(['east', 'west'].map((name) => network.join(name, trusting(bob))));
    await Promise.all(gateways.map((node) => network.untilLinked(node, 3)));
  });
  after(() => network.stop());

  /** A remark with random text from a new user, and a function that names the validators who have read it. */
  function secret() {
    const [text, user] = [randomBytes(16), users.pop()];
    const signed = sign(first.api, first.api.tx.system.remark(`0x${text.toString('hex')}`), user, 0);
    return { user, signed, readers: () => validators.filter(({ journal }) => readFileSync(journal).includes(text)).map(({ name }) => name) };
  }

  const blocksPass = async (count) => first.untilFinalized((await first.best()) + count);
  const lastStatus = async ({ done }) => (await done()).statuses.at(-1);

  it('refuse a transaction unless a flag says who may read it', async () => {
    const [node, { signed, readers }] = [await network.join('plain'), secret()];
    await network.untilLinked(node, 3);
    await assert.rejects(node.rpc('author_submitExtrinsic', signed.toHex()), { code: 1002, message: /--trusted-validator/ });
    await assert.rejects(watch(node.api, signed), /--trusted-validator/);
    await blocksPass(2);
    assert.deepEqual(readers(), []);

    await node.stop('SIGTERM');
    node.flags.push('--forward-to-all');
    await node.start();
    assert.equal(await lastStatus(await watch(node.api, signed)), 'Finalized');
    await node.stop();
  });

  it("refuse the admin's call too, if they run as validators and make no blocks", async () => {
    const node = await network.join('candidate', ['--validator']);
    await network.untilLinked(node, 3);
    const call = node.api.tx.sudo.sudo(node.api.tx.fairOrdering.disable());
    await assert.rejects(call.signAndSend(alice), /--trusted-validator/);
    await node.stop();
  });

  it("keep a validator's transactions to itself until its lane is open", async () => {
    const late = await network.join('dave', ['--validator']);
    const insert = (type, { publicKey }) => late.rpc('author_insertKey', type, '//Dave', u8aToHex(publicKey));
    const ed25519 = new Keyring({ type: 'ed25519' }).addFromUri('//Dave');
    await Promise.all([insert('lane', ed25519), insert('gran', ed25519)]);
    await until('its lane', () => late.log().includes('has lane 3'));
    await lastStatus(await watch(late.api, secret().signed));
    await late.stop();
    rmSync(late.journal);
    await late.start();
    // It needs a new set, and cannot ask for one before it makes blocks.
    await until('a closed lane', () => late.log().includes('So as not to sign twice'));
    const { signed, readers } = secret();
    const watched = await watch(late.api, signed);
    await blocksPass(8);
    assert.deepEqual(readers(), []);

    await insert('aura', dave);
    assert.equal(await lastStatus(watched), 'Finalized');
    validators.push(late);
    await network.untilSigning();
  });

  it('lose no payment of a client that asks them in turn for its nonce', async () => {
    const [payer, from, sent] = [users.pop(), await first.best(), []];
    for (let turn = 0; turn < 30; turn++) {
      const { api } = gateways[turn % 2];
      const payment = api.tx.balances.transferKeepAlive(bob.address, UNIT + BigInt(turn));
      const nonce = turn % 4 < 2 ? -1 : await api.rpc.system.accountNextIndex(payer.address);
      sent.push((await payment.signAndSend(payer, { nonce })).toHex());
      await sleep(200);
    }
    await untilNonces(first, [[payer, 30]]);
    assert.deepEqual(await executed(first, from + 1), sent);
  });

  it("give their client the entry's refusal", async () => {
    const [user, others] = [users.pop(), validators.filter((node) => node !== entry)];
    const rivals = ['first', 'second', 'third'].map((text) => sign(first.api, first.api.tx.system.remark(text), user, 0));
    // Nothing executes meanwhile, so only the entry knows that the nonce is taken.
    others.forEach((node) => node.process.kill('SIGSTOP'));
    try {
      await gateways[0].rpc('author_submitExtrinsic', rivals[0].toHex());
      await assert.rejects(gateways[1].rpc('author_submitExtrinsic', rivals[1].toHex()), { code: 1014 });
      await assert.rejects(watch(gateways[1].api, rivals[2]), /1014: /);
    } finally {
      others.forEach((node) => node.process.kill('SIGCONT'));
    }
    await untilNonces(first, [[user, 1]]);
  });

  it('take an era that begins at a block which has yet to reach them', async () => {
    const [slow, user] = [gateways[0], users.pop()];
    slow.process.kill('SIGSTOP');
    await blocksPass(1);
    const signed = await first.api.tx.system.remark('newest').signAsync(user);
    const sent = follow((callback) => slow.api.tx(signed.toHex()).send(callback));
    await sleep(50);
    slow.process.kill('SIGCONT');
    assert.equal(await lastStatus(await sent), 'Finalized');
  });

  it('wait while their validator hangs and restarts, and give the transaction to no other', async () => {
    const [early, late] = [secret(), secret()];
    entry.process.kill('SIGSTOP');
    const watches = [await watch(gateways[0].api, early.signed)];
    await entry.stop();
    await untilProblem(gateways[0], 'noEntry');
    watches.push(await watch(gateways[0].api, late.signed));
    await blocksPass(6);
    assert.deepEqual([early.readers(), late.readers()], [[], []]);

    await entry.start();
    assert.deepEqual(await Promise.all(watches.map(lastStatus)), ['Finalized', 'Finalized']);
  });

  it('drop it after the horizon if their validator stays away', async () => {
    const { signed, readers } = secret();
    await entry.stop();
    const from = await first.finalized();
    assert.equal(await lastStatus(await watch(gateways[0].api, signed)), 'Dropped');
    assert.ok((await first.best()) >= from + HORIZON);
    assert.deepEqual(readers(), []);
  });

  it('let nobody else read their journals, and nor do validators', () => {
    for (const { journal } of [first, ...gateways]) assert.equal(statSync(journal).mode & 0o777, 0o600);
  });
});
