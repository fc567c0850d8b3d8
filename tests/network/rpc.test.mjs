// What clients get from a node's RPC with default flags, and from its public port.
import { compactToU8a, u8aConcat, u8aToHex } from '@polkadot/util';
import { createKeyMulti, encodeAddress, sortAddresses } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { freePorts } from './lib/node.mjs';
import { openSocket } from './lib/socket.mjs';
import { account, alice, bob, charlie, dave, eve, nonceOf, sign, signAndFinish, UNIT } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

async function post(port, body) {
  const response = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
  return response.json();
}
const calls = (count, method = 'system_name') => Array.from({ length: count }, (_, id) => ({ jsonrpc: '2.0', id, method, params: [] }));

for (const enabled of [true, false]) {
  describe(`with fair ordering ${enabled ? 'on' : 'off'}`, () => {
    const network = new Network();
    let node, api;
    before(async () => {
      [node] = (await network.start({ chain: 'dev', count: 1, fair: enabled, genesis: { slotLength: { millis: 800 }, fairOrdering: { enabled } } })).validators;
      ({ api } = node);
    });
    after(() => network.stop());

    it('a dry run takes the era that a wallet chooses', async () => {
      const payment = () => api.tx.balances.transferKeepAlive(bob.address, UNIT);
      for (let round = 0; round < 40; round++) {
        assert.deepEqual((await payment().dryRun(alice)).toJSON(), { ok: { ok: [] } });
        assert.equal(await node.rpc(round % 2 ? 'state_call' : 'state_callAt', 'BlockBuilder_apply_extrinsic', (await payment().signAsync(alice)).toHex()), '0x0000');
        await sleep(25);
      }
    });

    it('so does one through chainHead_v1', async (t) => {
      const { messages, call } = await openSocket(t, node.url);
      const { result: subscription } = await call('chainHead_v1_follow', true);
      const event = (name) => until(name, () => messages.map(({ params }) => params.result).find(({ event }) => event === name));
      const blockHash = (await event('initialized')).finalizedBlockHashes.at(-1);
      const era = api.createType('ExtrinsicEra', { current: (await api.rpc.chain.getHeader(blockHash)).number, period: 64 });
      const payment = sign(api, api.tx.balances.transferKeepAlive(bob.address, UNIT), dave, 0, { blockHash, era });
      const { result } = await call('chainHead_v1_call', subscription, blockHash, 'BlockBuilder_apply_extrinsic', payment.toHex());
      assert.deepEqual(await event('operationCallDone'), { event: 'operationCallDone', operationId: result.operationId, output: '0x0000' });
    });

    it('a batch that decodes to too much is refused', async () => {
      const empty = api.tx.system.remark('');
      const batch = (count) => sign(api, api.tx.utility.batch(Array(count).fill(empty)), charlie, 0);
      await assert.rejects(node.rpc('author_submitExtrinsic', batch(5000).toHex()), { code: 1010 });

      // One that is too large for the runtime even to decode. Its signature does not matter.
      const head = batch(0).toU8a(true).slice(0, -1);
      const body = u8aConcat(head, compactToU8a(500_000), new Uint8Array(3 * 500_000));
      await assert.rejects(node.rpc('author_submitExtrinsic', u8aToHex(u8aConcat(compactToU8a(body.length), body))), { code: 1010 });
      await node.rpc('author_submitExtrinsic', batch(100).toHex());
    });

    for (const [method, isLast] of [['transactionWatch_v1_submitAndWatch', (news) => news.event === 'finalized'], ['author_submitAndWatchExtrinsic', (news) => news.finalized]]) {
      it(`${method} tells of finality before the next block is final`, async (t) => {
        const { messages, call } = await openSocket(t, node.url);
        await call('chain_subscribeFinalizedHeads');
        await call(method, sign(api, api.tx.system.remark(method), dave, await nonceOf(api, dave)).toHex());
        const end = await until('finality', () => messages.find(({ params }) => isLast(params.result)));
        const { finalized, block } = end.params.result;
        const earlier = messages.slice(0, messages.indexOf(end)).map(({ params }) => params.result.parentHash);
        assert.ok(!earlier.includes(finalized ?? block.hash));
      });
    }

    it('polkadot.js reports InBlock, and Finalized before the next block is final', async () => {
      for (let round = 0; round < 5; round++) {
        const { statuses, result } = await signAndFinish(api.tx.system.remark('watched'), eve);
        assert.deepEqual(statuses, ['Ready', 'InBlock', 'Finalized']);
        assert.equal(await node.rpc('chain_getFinalizedHead'), result.status.asFinalized.toHex());
      }
    });
  });
}

describe('a validator with a public port, and a multisig for its admin', () => {
  const network = new Network();
  const crowd = Array.from({ length: 40 }, (_, i) => account(`crowd/${i}`));
  const signatories = sortAddresses([alice, bob, charlie].map(({ address }) => address));
  let node, port;
  before(async () => {
    port = await freePorts();
    const genesis = { sudo: { key: encodeAddress(createKeyMulti(signatories, 2)) } };
    const flags = ['--public-rpc', `127.0.0.1:${port}`, '--pool-limit', '16'];
    [node] = (await network.start({ chain: 'dev', count: 1, genesis, flags, endowed: crowd.map(({ address }) => address) })).validators;
  });
  after(() => network.stop());

  it('serves only safe methods there, though it listens on loopback', async () => {
    const [unsafe] = calls(1, 'author_rotateKeys');
    assert.match((await post(port, unsafe)).error.message, /unsafe/);
    assert.ok((await post(node.rpcPort, unsafe)).result);
  });

  it('refuses a long batch on either port', async () => {
    for (const [at, most] of [[port, 100], [node.rpcPort, 1024]]) {
      assert.equal((await post(at, calls(most))).filter(({ result }) => result).length, most);
      for (const count of [most + 1, 100_000]) assert.equal((await post(at, calls(count))).error.code, -32010);
    }
  });

  it("limits the calls of all its public clients together, and not the operator's", async () => {
    const isRefused = async (at) => (await Promise.all(Array.from({ length: 20 }, () => post(at, calls(100))))).flat().some(({ error }) => error?.code === -32999);
    await until('the limit', () => isRefused(port));
    assert.equal(await isRefused(node.rpcPort), false);
  });

  it("keeps room in a full pool for the admin's signatories, and for no other multisig", async () => {
    // Nothing settles without finality, so the pool stays full.
    await node.stop('SIGTERM');
    node.flags.push('--no-grandpa');
    const { api } = await node.start();
    const codeOf = (call, signer) => node.rpc('author_submitExtrinsic', sign(api, call, signer, 0).toHex()).then(() => 0, ({ code }) => code);
    const codes = [];
    for (const user of crowd) codes.push(await codeOf(api.tx.system.remark(''), user));
    assert.equal(codes.at(-1), 1016);

    const call = api.tx.sudo.sudo(api.tx.validatorSet.addValidator(eve.address));
    const proposal = (threshold) => api.tx.multisig.asMulti(threshold, signatories.filter((other) => other !== bob.address), null, call, { refTime: 0, proofSize: 0 });
    assert.deepEqual([await codeOf(proposal(3), bob), await codeOf(proposal(2), eve), await codeOf(proposal(2), bob)], [1016, 1016, 0]);
  });
});
