// The newer JSON-RPC through polkadot-api, and the calls that try a transaction without sending it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, before, describe, it } from 'node:test';
import { Binary, createClient } from 'polkadot-api';
import { getPolkadotSigner } from 'polkadot-api/signer';
import { getWsProvider } from 'polkadot-api/ws-provider';
import { WebSocket } from 'ws';
import { Network, trusting } from './lib/network.mjs';
import { account, alice, bob, charlie, dave, eve, executed, ferdie, nonceOf, sign, UNIT, untilNonces } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';

const provider = ({ url }) => getWsProvider(url, { websocketClass: WebSocket });
const signerOf = (pair) => getPolkadotSigner(pair.publicKey, 'Sr25519', (payload) => pair.sign(payload));

/** polkadot-api's own provider answers broadcasts and stops in the node's place. This one does not. */
const bareProvider = ({ url }) => (onMessage) => {
  const socket = new WebSocket(url).on('message', (data) => onMessage(String(data)));
  const opened = once(socket, 'open');
  return { send: (message) => opened.then(() => socket.send(message)), disconnect: () => opened.then(() => socket.close()) };
};

/** polkadot-api's client, and the methods that it has called. */
function clientOf(test, node, providerOf = provider) {
  const methods = new Set();
  const client = createClient((onMessage) => {
    const { send, disconnect } = providerOf(node)(onMessage);
    return { disconnect, send: (message) => methods.add(JSON.parse(message).method) && send(message) };
  });
  test.after(() => client.destroy());
  return { client, methods, api: client.getUnsafeApi() };
}

/** The events of `transactionWatch_v1_submitAndWatch` so far. */
function watch(test, node, hex) {
  const events = [];
  const { send, disconnect } = provider(node)((message) => {
    const { method, params, error } = JSON.parse(message);
    if (error) events.push({ event: 'refused', error });
    if (method === 'transactionWatch_v1_watchEvent') events.push(params.result);
  });
  test.after(disconnect);
  send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'transactionWatch_v1_submitAndWatch', params: [hex] }));
  const isLast = ({ event }) => !['validated', 'bestChainBlockIncluded'].includes(event);
  return until('the last event', () => events.some(isLast) && events);
}

const network = new Network();
const stockNetwork = new Network();
const nodes = {};

before(async () => {
  // Long slots leave time to act between a transaction's stamp and its block.
  await network.start({ chain: 'dev', count: 1, genesis: { slotLength: { millis: 1500 } } });
  nodes.validator = network.validators[0];
  stockNetwork.chain = 'local-stock';
  const stock = await stockNetwork.create('alice', ['--alice', '--force-authoring']);
  [nodes['full node'], nodes.stock] = await Promise.all([network.join('full', trusting(alice)), stock.start()]);
  await network.untilLinked(nodes['full node'], 1);
});
after(() => Promise.all([network.stop(), stockNetwork.stop()]));

describe('the newer JSON-RPC', { concurrency: true }, () => {
  for (const [kind, sender, watcher, stopper] of [['validator', alice, bob, charlie], ['full node', dave, eve, ferdie]]) {
    it(`takes polkadot-api's transfer to finality on a ${kind}`, async (t) => {
      const { api, client, methods } = clientOf(t, nodes[kind]);
      const { address } = account(`papi/${kind}`);
      const transfer = api.tx.Balances.transfer_keep_alive({ dest: { type: 'Id', value: address }, value: 7n * UNIT });
      const estimate = await transfer.getEstimatedFees(sender.address);
      const { ok, block, events, txHash } = await eventually('finality', transfer.signAndSubmit(signerOf(sender)));

      assert.equal(ok, true);
      const body = (await nodes[kind].api.rpc.chain.getBlock(block.hash)).block.extrinsics;
      assert.equal(body[block.index].hash.toHex(), txHash);
      assert.deepEqual(await client.getBlockBody(block.hash), body.map((xt) => xt.toHex()));
      assert.equal((await api.query.System.Account.getValue(address)).data.free, 7n * UNIT);
      const paid = events.find(({ type }) => type === 'TransactionPayment').value.value.actual_fee;
      assert.ok(paid > 0n && paid <= estimate, `paid ${paid}, estimated ${estimate}`);
      for (const method of ['transaction_v1_broadcast', 'chainHead_v1_follow', 'chainHead_v1_call', 'chainHead_v1_storage', 'chainHead_v1_body']) {
        assert.ok(methods.has(method), `${method} was not called`);
      }
      assert.deepEqual([...methods].filter((method) => /^(author|chain|state)_/.test(method)), []);
    });

    it(`reports a transaction's way through transactionWatch_v1 on a ${kind}`, async (t) => {
      const node = nodes[kind];
      const { api } = clientOf(t, node);
      const remark = api.tx.System.remark({ remark: Binary.fromText('watched') });
      const hex = await remark.sign(signerOf(watcher));
      const events = await watch(t, node, hex);

      assert.deepEqual(events.map(({ event }) => event), ['validated', 'bestChainBlockIncluded', 'finalized']);
      const { hash, index } = events.at(-1).block;
      assert.deepEqual(events[1].block, { hash, index });
      assert.equal((await node.rpc('chain_getBlock', hash)).block.extrinsics[index], hex);
      const [refusal] = await watch(t, node, await remark.sign(signerOf(account('penniless'))));
      assert.equal(refusal.event, 'invalid');
      assert.match(refusal.error, /Inability to pay/);
    });

    it(`does not let transaction_v1_stop withdraw a stamped transaction on a ${kind}`, async (t) => {
      const node = nodes[kind];
      const { client } = clientOf(t, node, bareProvider);
      // A stop that comes after the block proves nothing, so it is tried until one comes before.
      const hashes = [];
      await until('a stop between a stamp and its block', async () => {
        const nonce = hashes.length;
        const signed = sign(node.api, node.api.tx.system.remark('stopped'), stopper, nonce);
        hashes.push(signed.hash.toHex());
        const operation = await client._request('transaction_v1_broadcast', [signed.toHex()]);
        await until('its stamp', async () => (await nodes.validator.rpc('system_accountNextIndex', stopper.address)) > nonce);
        assert.equal(await client._request('transaction_v1_stop', [operation]), null);
        return (await nonceOf(nodes.validator.api, stopper)) <= nonce;
      });
      await untilNonces(node, [[stopper, hashes.length]]);
      assert.deepEqual((await executed(node)).filter((hash) => hashes.includes(hash)), hashes);
    });
  }
});

describe('trying a transaction, against a stock node', () => {
  const cases = {
    'a transfer': ({ tx }) => [tx.balances.transferKeepAlive(bob.address, UNIT), alice],
    'a transfer with a tip': ({ tx }) => [tx.balances.transferKeepAlive(bob.address, UNIT), alice, 0, { tip: UNIT }],
    'a call that fails': ({ tx }) => [tx.balances.transferKeepAlive(bob.address, 10n ** 20n), alice],
    'a long remark': ({ tx }) => [tx.system.remark('x'.repeat(5000)), alice],
    'a sender without funds': ({ tx }) => [tx.system.remark('x'), account('penniless')],
    'a future nonce': ({ tx }) => [tx.system.remark('x'), alice, 5],
  };
  const dryRuns = {
    // polkadot.js decodes this answer with its own, older name for FundsUnavailable.
    'a call that fails': { ok: { err: { token: 'NoFunds' } } },
    'a sender without funds': { err: { invalid: { payment: null } } },
    'a future nonce': { err: { invalid: { future: null } } },
  };

  /** What `ask` gives on each node, for the same call signed for that node's chain. */
  async function onEach(make, ask) {
    await until('a stock block', () => nodes.stock.best());
    const answers = {};
    for (const [kind, node] of Object.entries(nodes)) {
      const [call, signer, ahead = 0, options] = make(node.api);
      answers[kind] = await ask(node, sign(node.api, call, signer, (await nonceOf(node.api, signer)) + ahead, options), signer);
    }
    return answers;
  }
  const everywhere = (answer) => ({ validator: answer, 'full node': answer, stock: answer });

  for (const [name, make] of Object.entries(cases)) {
    it(`estimates the same fee for ${name}`, async () => {
      const answers = await onEach(make, async (node, signed, signer) => ({
        info: await node.rpc('payment_queryInfo', signed.toHex()),
        details: await node.rpc('payment_queryFeeDetails', signed.toHex()),
        paymentInfo: (await node.api.tx(signed.method).paymentInfo(signer.address)).toJSON(),
      }));
      assert.ok(BigInt(answers.stock.info.partialFee) > 0n);
      assert.deepEqual(answers, everywhere(answers.stock));
    });

    it(`gives the same system_dryRun for ${name}`, async () => {
      const dryRun = ({ api }, signed) => api.rpc.system.dryRun(signed.toHex()).then((result) => result.toJSON(), ({ message }) => message);
      assert.deepEqual(await onEach(make, dryRun), everywhere(dryRuns[name] ?? { ok: { ok: [] } }));
    });
  }
});
