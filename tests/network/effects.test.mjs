// Whose word @fairlane/client takes for what a transaction did, on mock nodes alone.
import { TypeRegistry } from '@polkadot/types';
import metadata from '@polkadot/types-support/metadata/v14/substrate-contracts-node-hex';
import otherMetadata from '@polkadot/types-support/metadata/v14/polkadot-hex';
import { compactToU8a, u8aConcat, u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Fairlane } from '../../client/dist/index.js';
import { hashOf, receiptOf } from './lib/mock-chain.mjs';
import { MockLedger } from './lib/mock-ledger.mjs';
import { MockNode, refuse, SILENCE } from './lib/mock-node.mjs';
import { alice } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';

const PRUNED = refuse(4003, 'State already discarded');
const INFO = { weight: { refTime: 0, proofSize: 0 }, class: 'Normal', paysFee: 'Yes' };

/** A block's `System.Events` in a runtime. Each record is an extrinsic's index, a pallet, an event and its fields. */
function encoder(bytes) {
  const registry = new TypeRegistry();
  registry.setMetadata(registry.createType('Metadata', bytes), undefined, undefined, true);
  const encode = ([extrinsic, section, method, ...values]) => {
    const pallet = registry.metadata.pallets.find(({ name }) => name.eq(section));
    const { index, fields } = registry.lookup.getSiType(pallet.events.unwrap().type).def.asVariant.variants.find(({ name }) => name.eq(method));
    const data = fields.map(({ type }, at) => registry.createType(registry.createLookupType(type), values[at]).toU8a());
    return u8aConcat(registry.createType('Phase', { ApplyExtrinsic: extrinsic }).toU8a(), pallet.index.toU8a(), index.toU8a(), ...data, [0]);
  };
  return (...records) => u8aToHex(u8aConcat(compactToU8a(records.length), ...records.map(encode)));
}

const eventsOf = encoder(metadata);
// The mock's receipts give every transaction index 2 in block 7.
const paid = (fee) => [2, 'TransactionPayment', 'TransactionFeePaid', alice.address, fee, 0];
const succeeded = (index) => [index, 'System', 'ExtrinsicSuccess', INFO];
const failed = (error) => [2, 'System', 'ExtrinsicFailed', error, INFO];
const FAILURE = eventsOf(succeeded(1), paid(5), failed('BadOrigin'), succeeded(3));
const SUCCESS = eventsOf(paid(5), succeeded(2));

/** A client of one node for each of `own`, which are its handlers where it differs from an honest one. */
async function start(test, own) {
  const ledger = Object.assign(new MockLedger(), { receipt: receiptOf });
  const honest = { ...ledger.handlers(), state_getStorage: () => FAILURE, state_getStorageHash: () => hashOf(1) };
  const nodes = await Promise.all(own.map(() => new MockNode({ ...honest }).start()));
  test.after(() => Promise.all(nodes.map((node) => node.stop())));
  const fairlane = await Fairlane.connect(nodes.map(({ url }) => url), { requestTimeoutMs: 3_600_000 });
  test.after(() => fairlane.close());
  nodes.forEach((node, index) => Object.assign(node.handlers, own[index]));
  return { ledger, nodes, honest, fairlane, send: (options, bytes = '0x0400') => eventually('the outcome', fairlane.send(bytes, options)) };
}

function assertFailed({ state, success, error, fee, events }) {
  assert.deepEqual([state, success, error.section, error.name, fee], ['executed', false, 'dispatch', 'BadOrigin', 5n]);
  assert.deepEqual(events.map(({ method }) => method), ['TransactionFeePaid', 'ExtrinsicFailed']);
}

function assertUnknown({ state, success, error, fee, events, reason }, why) {
  assert.deepEqual([state, success, error, fee, events], ['executed', null, null, null, []]);
  assert.match(reason, why);
}

describe("an executed transaction's events", { concurrency: 4 }, () => {
  /** It confirms nothing, so the first two nodes are the first to be asked for the events. */
  const late = { fairlane_receipt: () => SILENCE };
  const faults = {
    'makes up a success': { state_getStorage: () => SUCCESS },
    'gives other metadata': { state_getMetadata: () => otherMetadata },
    'sends nonsense': { state_getStorage: () => 5 },
    'never answers': { state_getStorage: () => SILENCE },
    'has pruned them': { state_getStorage: PRUNED },
  };
  for (const [fault, own] of Object.entries(faults)) {
    it(`are the true ones when the entry ${fault}`, async (t) => {
      assertFailed(await (await start(t, [own, {}, late, late])).send());
    });
  }

  it('are awaited from a node that lags or is busy', async (t) => {
    const { nodes, honest, send } = await start(t, [{}, { chain_getHeader: () => null, state_getStorage: refuse(-32999, 'RPC rate limit exceeded') }]);
    const sent = send();
    for (const method of ['chain_getHeader', 'state_getStorage']) {
      await until('a second try', () => nodes[1].calls(method).length > 1);
      nodes[1].handlers[method] = honest[method];
    }
    assertFailed(await sent);
  });

  it("are one node's word only once the other of two is gone", async (t) => {
    const { nodes, send } = await start(t, [{}, { state_getStorage: () => SILENCE }]);
    const sent = send();
    await until('both to be asked', () => nodes.every((node) => node.calls('state_getStorage').length));
    await nodes[1].stop();
    assertFailed(await sent);
  });

  it('are unknown while the nodes differ or have pruned them, and are read again at the next send', async (t) => {
    const { nodes, honest, send } = await start(t, [faults['makes up a success'], {}]);
    assertUnknown(await send(), /2 of the nodes must give the same answer\. .*answer [12]; .*answer [12]$/);
    nodes[0].handlers.state_getStorage = PRUNED;
    assertUnknown(await send(), /State already discarded/);
    nodes[0].handlers.state_getStorage = honest.state_getStorage;
    assertFailed(await send());
  });

  it('are unknown if they cannot be decoded, or do not say how it ended', async (t) => {
    const { nodes, send } = await start(t, [{ state_getStorage: () => '0x0402ffff00' }]);
    assertUnknown(await send(), /could not be read/);
    nodes[0].handlers.state_getStorage = () => eventsOf(succeeded(1));
    assertUnknown(await send(), /no event that says how it ended/);
  });

  it('are not awaited beyond a timeout, a signal or the closing', async (t) => {
    const { nodes: [node], fairlane, send } = await start(t, [{ state_getStorage: () => SILENCE }]);
    const stop = new AbortController();
    const [aborted, closed] = [assert.rejects(send({ signal: stop.signal }), { name: 'AbortError' }), assert.rejects(send(), { kind: 'closed' })];
    await until('the question', () => node.calls('state_getStorage').length);
    stop.abort();
    await aborted;
    // On a slow machine, the time may end before the block is known.
    const tooSlow = ({ kind }) => assert.equal(kind, 'timeout');
    assertUnknown(await until('a send that learns its block', () => send({ timeoutMs: 1000 }).catch(tooSlow)), /the time ended/);
    await fairlane.close();
    await closed;
  });

  it("are decoded by the runtime of the block's parent, and are fetched once for each block", async (t) => {
    const { ledger, nodes: [node], send } = await start(t, [{}]);
    // The state of block 8 has the next runtime, in which the pallets have other numbers.
    const isUpgraded = (hash) => hash >= hashOf(8);
    const later = encoder(otherMetadata)(paid(5), failed('BadOrigin'));
    node.requests = [];
    Object.assign(node.handlers, {
      state_getStorage: ([, hash]) => (hash > hashOf(8) ? later : FAILURE),
      state_getStorageHash: ([, hash]) => hashOf(isUpgraded(hash) ? 2 : 1),
      state_getMetadata: ([hash]) => (isUpgraded(hash) ? otherMetadata : metadata),
    });
    for (const block of [8, 9, 7]) {
      ledger.receipt = (tx) => receiptOf(tx, undefined, { turn: { block, hash: hashOf(block), index: 2 } });
      (await Promise.all(['0x0400', '0x0401'].map((bytes) => send({}, bytes)))).forEach(assertFailed);
    }
    assert.deepEqual([node.calls('state_getStorage').length, node.calls('state_getMetadata').length], [3, 2]);
  });

  it('give a failure also for an error that the metadata lacks, and survive JSON', async (t) => {
    const { send } = await start(t, [{ state_getStorage: () => eventsOf(paid(2n ** 100n), failed({ Module: { index: 250, error: '0x01000000' } })) }]);
    const { success, error, fee } = JSON.parse(JSON.stringify(await send()));
    assert.deepEqual([success, error.section, error.name, fee], [false, 'dispatch', 'Module', `${2n ** 100n}`]);
  });
});
