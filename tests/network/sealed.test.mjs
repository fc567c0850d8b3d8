// Nobody but its entry has a transaction until a finalized block has fixed its place.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { after, before, describe, it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { untilQuiet } from './lib/journal.mjs';
import { remembers } from './lib/memory.mjs';
import { Network, trusting } from './lib/network.mjs';
import { lastDispersal, listedHashes } from './lib/parcels.mjs';
import { Traffic } from './lib/traffic.mjs';
import { account, alice, bob, eve, executed, ferdie, nonceOf, send, sign, sudo, UNIT, watch } from './lib/transactions.mjs';
import { resumeVoting, stallFinality } from './lib/voting.mjs';
import { until } from './lib/wait.mjs';

/** In blocks: how long a queue may stand still before the chain counts it as stalled. */
const STALL_TIMEOUT = 16;

const users = Array.from({ length: 16 }, (_, index) => account(`sealed/${index}`));
const endowed = users.map(({ address }) => address);

const receipt = (node, { hash }) => node.rpc('fairlane_receipt', hash);
const status = (node) => node.rpc('fairlane_status');

/** A remark with random text from a new user. Its `needles` are parts of its call and its signature. */
function secret({ api }, options) {
  const [texts, user] = [[1, 2, 3].map(() => randomBytes(16)), users.pop()];
  const signed = sign(api, api.tx.system.remark(`0x${Buffer.concat(texts).toString('hex')}`), user, 0, options);
  const parts = [...texts, Buffer.from(signed.signature.toU8a().slice(-16))];
  return { user, signed, hex: signed.toHex(), hash: signed.hash.toHex(), needles: parts.flatMap((part) => [part, Buffer.from(part.toString('hex'))]) };
}

async function isInBlock(node, { needles }) {
  for (let number = await node.best(); number > 0; number--) {
    const block = JSON.stringify(await node.rpc('chain_getBlock', await node.rpc('chain_getBlockHash', number)));
    if (needles.some((needle) => Buffer.from(block).includes(needle))) return true;
  }
  return false;
}

/** Where the nodes have any part of `tx`. */
async function traces(nodes, tx) {
  const found = [];
  for (const node of nodes) {
    const journal = readFileSync(node.journal);
    if (tx.needles.some((needle) => journal.includes(needle))) found.push(`${node.name}'s journal`);
    if (await remembers(node, tx.needles)) found.push(`${node.name}'s memory`);
    if (await isInBlock(node, tx)) found.push(`${node.name}'s blocks`);
  }
  return found;
}

const assertOnlyAt = async (entry, nodes, tx) => assert.deepEqual(await traces(nodes, tx), [`${entry.name}'s journal`, `${entry.name}'s memory`]);

/** Waits until the best chain of each node has a place for `tx`. Returns the block that gave it. */
async function untilPlaced(nodes, tx) {
  const placed = (node) => until(`a place at ${node.name}`, async () => (await receipt(node, tx)).release);
  const releases = await Promise.all(nodes.map(placed));
  assert.ok(releases.every(({ finalized }) => !finalized));
  return releases[0].block;
}

/** Waits until `tx` has had its turn for good, and checks that it executed: once, at its first place, and soon after that was final. */
async function assertExecutes(node, tx) {
  await until('its place to be final', async () => (await receipt(node, tx)).release?.finalized);
  const openedIn = await node.best();
  const found = await until('its turn to be final', async () => {
    const found = await receipt(node, tx);
    return found.turn && found.finalized && found;
  });
  assert.deepEqual([found.state, found.reason, found.givenUpIn], ['executed', null, null]);
  assert.ok(found.turn.block <= openedIn + STALL_TIMEOUT, `it was open in block ${openedIn}, and had its turn in ${found.turn.block}`);
  assert.equal((await executed(node)).filter((hash) => hash === tx.hash).length, 1);
  return found;
}

function assertAudits(node) {
  const { status, report, stderr } = audit(node, '--from', 1);
  assert.deepEqual([status, report?.dropped, report?.closedLanes], [0, 0, []], stderr);
}

/** Sends one of the admin's calls that need no finality, and waits for its block. */
async function pass({ api }, call) {
  const nonce = await nonceOf(api, alice);
  await api.tx.sudo.sudo(call).signAndSend(alice, { nonce });
  await until("the admin's call", async () => (await nonceOf(api, alice)) > nonce);
}

describe('four validators', () => {
  const network = new Network();
  const { validators } = network;
  let entry, peers;
  before(async () => {
    [entry, ...peers] = (await network.start({ endowed })).validators;
    // So that they find each other without the entry.
    for (const node of peers.slice(1)) node.flags.push('--bootnodes', peers[0].address);
  });
  after(() => network.stop());

  it('keep a body at its entry while finality stands still, and execute it long after its era', async () => {
    const [ERA, STALL_BLOCKS] = [16, 3 * STALL_TIMEOUT];
    const { api } = entry;
    const stranger = await network.join('stranger', trusting(alice));
    await network.untilLinked(stranger, 4);
    const others = [...peers, stranger];
    await stallFinality(network, peers.slice(1));
    const finalized = await entry.finalized();
    const birth = await api.rpc.chain.getHeader((await api.rpc.chain.getHeader()).parentHash);
    const mortal = { blockHash: birth.hash, era: api.createType('ExtrinsicEra', { current: birth.number, period: ERA }) };
    const [tx, twin] = [secret(entry, mortal), secret(entry, mortal)];

    const watched = await watch(api, tx.signed);
    let placedIn = await untilPlaced(network.nodes, tx);
    await assertOnlyAt(entry, network.nodes, tx);
    // The stranger asks the entry.
    assert.deepEqual(await Promise.all(network.nodes.map((node) => node.rpc('system_accountNextIndex', tx.user.address))), [1, 0, 0, 0, 0]);
    // A fork may move the place.
    await until('a long stall', async () => (await entry.best()) > (placedIn = await untilPlaced([entry], tx)) + STALL_BLOCKS);
    await assertOnlyAt(entry, network.nodes, tx);
    await assert.rejects(entry.submit(twin.hex), /1010: /);
    assert.deepEqual([await entry.finalized(), watched.statuses], [finalized, ['Ready']]);

    await resumeVoting(peers.slice(1));
    assert.equal((await watched.done()).statuses.at(-1), 'Finalized');
    const { release, turn } = await assertExecutes(entry, tx);
    assert.ok(release.block === placedIn && turn.block > placedIn + STALL_BLOCKS);
    // The same search finds what a peer does have.
    await Promise.all(others.map((node) => node.untilFinalized(turn.block)));
    const found = await traces([peers[0]], tx);
    assert.ok(found.includes("bob's memory") && found.includes("bob's blocks"), `${found}`);
    await stranger.stop();
  });

  it('are sent the same lengths and the same seal for a lone transfer and a lone swap', async () => {
    const { api } = entry;
    const set = await network.untilSigning();
    let last = 0;
    async function appearance(call) {
      await untilQuiet(validators);
      await send(call, bob);
      return peers.map((peer, index) => {
        const { position, ...shape } = lastDispersal(peer, set, 0);
        if (index === 0) assert.ok(position > last);
        last = position;
        return shape;
      });
    }
    const transfer = api.tx.balances.transferKeepAlive(ferdie.address, 1);
    const swap = api.tx.assetConversion.swapExactTokensForTokens([{ Native: null }, { WithId: 1 }], 1000n * UNIT, 1, bob.address, true);
    const weights = await Promise.all([transfer, swap].map(async (call) => `${(await call.paymentInfo(bob)).weight}`));
    assert.ok(transfer.length < swap.length && weights[0] !== weights[1]);

    const ofTransfer = await appearance(transfer);
    assert.deepEqual(await appearance(swap), ofTransfer);
    const [ofLong] = await appearance(api.tx.system.remark('x'.repeat(2000)));
    assert.ok(ofLong.piece > ofTransfer[0].piece);
  });

  it('execute a sealed transaction whose entry has died', async () => {
    await stallFinality(network, [entry, peers[0]]);
    const tx = secret(entry);
    await entry.submit(tx.hex);
    const placedIn = await untilPlaced(validators, tx);
    await assertOnlyAt(entry, validators, tx);
    await entry.stop();
    await until('blocks without it', async () => (await peers[1].best()) > placedIn + 20);
    assert.deepEqual(await traces(peers, tx), []);

    // The three that are left are the quorum.
    await resumeVoting([peers[0]]);
    await assertExecutes(peers[1], tx);
    await resumeVoting([entry]);
  });

  it('execute one from the pieces in their journals, when all have died and the entry stays away', async () => {
    await stallFinality(network, peers.slice(1));
    const tx = secret(entry);
    await entry.submit(tx.hex);
    await untilPlaced(validators, tx);
    await Promise.all(validators.map((node) => node.stop()));
    await resumeVoting(peers);
    await assertExecutes(peers[0], tx);
    await entry.start();
  });

  it('stamp again in a new set what the last had certified and not placed, and lose nothing', async (t) => {
    let set = await network.untilSigning();
    const [witness] = peers;
    const traffic = await new Traffic([entry], users.splice(0, 2), 40).start();
    const carried = await until('a parcel that outlives its set', async () => {
      await sudo(witness.api, witness.api.tx.fairOrdering.setRule('Median'));
      const listed = new Set();
      await until('the end of the set', async () => {
        const hasEnded = (await status(witness)).set > set;
        listedHashes(witness, set, 0).forEach((hash) => listed.add(hash));
        return hasEnded;
      });
      const ended = set;
      set = await network.untilSigning(validators, set + 1);
      const setOf = (hash) => until('its place', async () => (await receipt(witness, { hash })).release).then(({ set }) => set);
      return (await Promise.all([...listed].slice(-64).map(setOf))).filter((set) => set > ended).length;
    });
    t.diagnostic(`${carried} transactions got their places in the next set`);
    await traffic.finish(witness);
    assertAudits(witness);
  });

  it('open what is in the queue once switching off is final, and execute it without its entry', async () => {
    const [witness] = peers;
    await stallFinality(network, [entry, peers[1]]);
    const tx = secret(entry);
    await entry.submit(tx.hex);
    await untilPlaced(validators, tx);
    await entry.stop();
    await pass(witness, witness.api.tx.fairOrdering.disable());
    assert.equal((await status(witness)).mode, 'draining');
    assert.deepEqual(await traces(peers, tx), []);

    await resumeVoting([peers[1]]);
    await assertExecutes(witness, tx);
    await until('stock ordering', async () => (await status(witness)).mode === 'stock');
    await send(witness.api.tx.system.remark('stock'), bob);
    assertAudits(witness);
  });
});

it('a parcel stays sealed across a change of validators, and opens though its entry has left and died', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start({ chain: 'local-batch', endowed });
  const [staying, leaving] = [validators.slice(0, 4), validators[4]];
  const [first, second] = staying;
  await stallFinality(network, [leaving, staying[3]]);
  const [early, late] = [secret(leaving), secret(second)];
  await leaving.submit(early.hex);
  await untilPlaced(validators, early);
  const { set } = await status(first);

  await pass(first, first.api.tx.validatorSet.removeValidator(eve.address));
  await until('a set of four in the best block', async () => (await status(second)).lanes.length === 4);
  await second.submit(late.hex);
  await assertOnlyAt(leaving, validators, early);
  await assertOnlyAt(second, validators, late);
  await leaving.stop();

  await resumeVoting([staying[3]]);
  const [before, after] = [await assertExecutes(first, early), await assertExecutes(first, late)];
  assert.deepEqual([before.release.set, after.release.set > set], [set, true]);
  assert.deepEqual((await executed(first)).filter((hash) => [early.hash, late.hash].includes(hash)), [early.hash, late.hash]);
  assertAudits(first);
});

it('an entry that has left supplies a parcel of which those who stay have one piece', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const [leaving, holder, forgetful, absent] = (await network.start({ endowed })).validators;
  await stallFinality(network, [forgetful, absent]);
  await absent.stop();
  const tx = secret(leaving);
  await leaving.submit(tx.hex);
  await untilPlaced([leaving, holder, forgetful], tx);
  // Those who stay must be seen to run.
  await absent.start();
  await network.untilSigning();
  const back = await holder.best();
  await until('a round of blocks', async () => (await holder.best()) > back + 8);
  await pass(holder, holder.api.tx.validatorSet.removeValidator(alice.address));
  await until('a set of three in the best block', async () => (await status(holder)).lanes.length === 3);
  await assertOnlyAt(leaving, network.nodes, tx);

  await forgetful.stop();
  rmSync(forgetful.journal);
  await resumeVoting([forgetful, absent]);
  await assertExecutes(holder, tx);
});
