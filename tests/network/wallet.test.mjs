// What a user of unmodified polkadot.js sees, on each network back end.
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { assertProves, justifiedBlock } from './lib/justifications.mjs';
import { Network, trusting } from './lib/network.mjs';
import { freePorts } from './lib/node.mjs';
import { openSocket } from './lib/socket.mjs';
import {
  account, alice, balanceOf, bob, charlie, dave, eve, executed, ferdie, follow, nonceOf, sign,
  signAndFinish, UNIT, watch,
} from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

for (const backend of ['litep2p', 'libp2p']) {
  describe(`four validators and a full node on ${backend}`, () => {
    const network = new Network();
    const flags = ['--network-backend', backend];
    let full, publicUrl;

    before(async () => {
      await network.start({ flags });
      const address = `127.0.0.1:${await freePorts()}`;
      publicUrl = `ws://${address}`;
      full = await network.join('full', [...flags, ...trusting(alice), '--public-rpc', address]);
      await network.untilLinked(full, 4);
    });
    after(() => network.stop());

    it('takes a transfer through any node to finality, with its own events', async () => {
      const senders = [alice, bob, charlie, dave, eve];
      await Promise.all(network.nodes.map(async ({ api, name }, index) => {
        assert.ok((await balanceOf(api, senders[index])) >= 10n ** 18n);
        const to = account(`receiver/${name}`);
        const { statuses, result } = await signAndFinish(api.tx.balances.transferKeepAlive(to.address, 7n * UNIT), senders[index]);

        assert.equal(statuses[0], 'Ready');
        assert.deepEqual(statuses.slice(-2), ['InBlock', 'Finalized']);
        assert.equal(result.dispatchError, undefined);
        const transfers = result.filterRecords('balances', 'Transfer').map(({ event }) => event.data.map(String));
        assert.deepEqual(transfers, [[senders[index].address, to.address, `${7n * UNIT}`]]);
        assert.equal(result.filterRecords('system', 'ExtrinsicSuccess').length, 1);
        assert.equal(await balanceOf(api, to), 7n * UNIT);
      }));
    });

    it("shows a failed call's dispatchError", async () => {
      await Promise.all([[network.validators[1], alice], [full, bob]].map(async ([{ api }, sender]) => {
        const tooMuch = api.tx.balances.transferKeepAlive(eve.address, 10n ** 19n + 10n ** 18n);
        const { statuses, result } = await signAndFinish(tooMuch, sender);
        assert.equal(statuses.at(-1), 'Finalized');
        assert.equal(result.dispatchError.asToken.type, 'FundsUnavailable');
      }));
    });

    it('refuses a bad transaction with the usual error', async () => {
      for (const node of [network.validators[2], full]) {
        const { api } = node;
        const remark = () => api.tx.system.remark('0x01');
        await assert.rejects(remark().signAndSend(account('penniless')), /1010: .*Inability to pay/);
        await assert.rejects(remark().signAndSend(alice, { nonce: 0 }), /1010: .*outdated/);
        const forged = sign(api, remark(), alice, await nonceOf(api, alice)).toHex().replace(/01$/, '02');
        await assert.rejects(api.rpc.author.submitExtrinsic(forged), /1010: .*bad signature/);
        await assert.rejects(node.rpc('author_submitExtrinsic', '0x0c010203'), { code: 1010 });
        await assert.rejects(api.tx.fairOrdering.skip('0x00').send(), /1010: /);
      }
    });

    it('holds a future nonce until its turn, and shows no pending body', async () => {
      const [{ api }] = network.validators;
      const nonce = await nonceOf(api, ferdie);
      const early = sign(api, api.tx.system.remark('second'), ferdie, nonce + 1);
      const second = await watch(api, early);
      await assert.rejects(api.rpc.author.submitExtrinsic(early), /1013: /);

      await api.rpc.author.submitExtrinsic(sign(api, api.tx.system.remark('first'), ferdie, nonce));
      for (const node of network.nodes) assert.deepEqual(await node.rpc('author_pendingExtrinsics'), []);
      assert.equal((await api.rpc.system.accountNextIndex(ferdie.address)).toNumber(), nonce + 2);
      const { statuses } = await second.done();
      assert.deepEqual([...statuses.slice(0, 2), statuses.at(-1)], ['Future', 'Ready', 'Finalized']);
    });

    for (const [role, sender] of [['validator', charlie], ['full node', dave]]) {
      it(`executes 100 in a row with nonce -1 in order, through a ${role}`, async () => {
        const node = role === 'validator' ? network.validators[3] : full;
        const from = await node.finalized();
        const sent = [];
        for (let i = 0; i < 100; i++) {
          const transfer = node.api.tx.balances.transferKeepAlive(eve.address, 1 + i);
          sent.push(await follow((callback) => transfer.signAndSend(sender, { nonce: -1 }, callback)));
        }
        const ends = await Promise.all(sent.map(({ done }) => done()));
        assert.ok(ends.every(({ result }) => result.isFinalized && !result.dispatchError));
        assert.deepEqual(await executed(node, from + 1), ends.map(({ result }) => result.txHash.toHex()));
      });
    }

    it('says that an era has ended, and does not say so of a bad signature', async (t) => {
      const PERIOD = 16;
      const [{ api }] = network.validators;
      await full.untilFinalized(PERIOD + 2);
      const nonce = await nonceOf(api, alice);
      const birth = (await full.finalized()) - PERIOD - 1;
      const era = { blockHash: await full.rpc('chain_getBlockHash', birth), era: api.createType('ExtrinsicEra', { current: birth, period: PERIOD }) };
      const sockets = await Promise.all([network.validators[2].url, publicUrl].map((url) => openSocket(t, url)));
      await Promise.all(['author_submitExtrinsic', 'author_submitAndWatchExtrinsic'].flatMap((method) => {
        const late = sign(api, api.tx.system.remark('0x01'), alice, nonce, era).toHex();
        const refusals = [[late, /^Transaction has an ancient birth block.*its era has ended/], [late.replace(/01$/, '02'), /^Transaction has a bad signature/]];
        return sockets.flatMap(({ call }) => refusals.map(async ([bytes, words]) => {
          const { error } = await call(method, bytes);
          assert.equal(error.code, 1010);
          assert.match(error.data, words);
        }));
      }));
    });

    it("proves a block's finality and reports justifications, also on a public port", async (t) => {
      for (const [node, url] of [[network.validators[1], network.validators[1].url], [full, publicUrl]]) {
        const { call, messages } = await openSocket(t, url);
        const { result: subscription } = await call('grandpa_subscribeJustifications');
        const { params } = await until('a justification', () => messages[0]);
        assert.equal(params.subscription, subscription);
        const { number, hash } = await justifiedBlock(node.api, params.result);
        await node.untilFinalized(number);
        assert.equal(await node.rpc('chain_getBlockHash', number), hash);

        for (const asked of [1, number]) {
          await assertProves(node.api, (await call('grandpa_proveFinality', asked)).result, await node.rpc('chain_getBlockHash', asked));
        }
        assert.match((await call('grandpa_proveFinality', number + 1_000_000)).error.message, /not yet finalized/);
      }
    });

    it('executes once what was sent to all four, and each watch sees it', async () => {
      const [first] = network.validators;
      const from = await first.finalized();
      const signed = sign(first.api, first.api.tx.system.remark('to all'), bob, await nonceOf(first.api, bob));
      // Just after a block, so that none of the four finds it executed already.
      const best = await first.best();
      await until('a new block', async () => (await first.best()) > best);
      const watches = await Promise.all(network.validators.map(({ api }) => watch(api, signed)));
      const ends = await Promise.all(watches.map(({ done }) => done()));
      assert.equal(new Set(ends.map(({ result }) => result.status.asFinalized.toHex())).size, 1);
      await first.untilFinalized((await first.best()) + 4);
      assert.equal((await executed(first, from)).filter((hash) => hash === signed.hash.toHex()).length, 1);
    });

    it('records nothing while idle, and has logged no warning', async () => {
      const [first] = network.validators;
      const heads = async () => (await first.api.query.microblocks.heads()).toJSON();
      const idle = await heads();
      await first.untilFinalized((await first.best()) + 2);
      assert.deepEqual(await heads(), idle);
      assert.deepEqual(network.warnings(), []);
    });

    it('executes a lone transaction with a validator down, and again when it is back', async () => {
      const [, second, , down] = network.validators;
      await down.stop();
      for (const { api } of [second, full]) {
        const { statuses } = await signAndFinish(api.tx.system.remark('alone'), eve);
        assert.equal(statuses.at(-1), 'Finalized');
      }
      await down.start();
      await down.untilFinalized(await second.finalized());
      await second.stop();
      const { statuses } = await signAndFinish(down.api.tx.system.remark('back'), eve);
      assert.equal(statuses.at(-1), 'Finalized');
    });

    it('lets a late node execute every block from genesis', async () => {
      const [first] = network.validators;
      const late = await network.join('late', [...flags, '--sync', 'full', '--state-pruning', 'archive']);
      const tip = await late.finalized();
      await first.untilFinalized(tip);
      assert.equal(await late.rpc('chain_getBlockHash', tip), await first.rpc('chain_getBlockHash', tip));
      // It has each block's events only if it ran the block, and so the order check.
      let released = 0;
      for (let number = 1; number <= tip; number++) {
        const at = await late.api.at(await late.rpc('chain_getBlockHash', number));
        for (const { event } of await at.query.system.events()) {
          if (late.api.events.fairOrdering.Released.is(event)) released += event.data.count.toNumber();
        }
      }
      assert.ok(released > 200);
      assert.equal(released, (await executed(late)).length);
    });
  });
}
