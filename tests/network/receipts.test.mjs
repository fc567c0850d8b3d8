// Receipts, and the audit against a true node and against one that tampers with its answers.
import { compactAddLength, compactStripLength, hexToU8a, u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { after, before, describe, it } from 'node:test';
import { Fairlane } from '../../client/dist/index.js';
import { audit } from './lib/audit.mjs';
import { doctor, untilStall } from './lib/health.mjs';
import { Network } from './lib/network.mjs';
import { BIN, fairlane, freePorts } from './lib/node.mjs';
import { bob, charlie, dave, eve, executed, ferdie, sign, watch } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

describe('the evidence for a place', () => {
  const network = new Network();
  let first, observer, forgetful, metricsPort, remarks, stranded, all;
  const receipt = (node, signed) => node.rpc('fairlane_receipt', signed.hash.toHex());

  before(async () => {
    await network.start();
    [first] = network.validators;
    metricsPort = await freePorts();
    observer = await network.join('observer', ['--state-pruning', '16', '--prometheus-port', `${metricsPort}`]);
    forgetful = await network.join('forgetful', ['--receipt-history', '4']);
    const { api } = first;
    remarks = [bob, charlie, dave].map((signer) => sign(api, api.tx.system.remark('receipt'), signer, 0));
    stranded = sign(api, api.tx.system.remark('cannot pay'), eve, 1);
    all = [...remarks, sign(api, api.tx.balances.transferAll(ferdie.address, false), eve, 0), stranded];
    const watches = [];
    // The stranded one must be valid when it arrives, and waits for the last.
    for (const signed of [...remarks, stranded, all[3]]) watches.push(await watch(api, signed));
    await Promise.all(watches.map(({ done }) => done()));
    await observer.untilFinalized((await first.best()) + 1);
  });
  after(() => network.stop());

  it('shows the stamps, the median, the watermark and the turn', async () => {
    const { state, finalized, stamps, release, turn } = await receipt(observer, remarks[0]);
    assert.deepEqual([state, finalized, stamps.map(({ lane }) => lane).sort()], ['executed', true, [0, 1, 2, 3]]);
    const counted = stamps.filter(({ block }) => block <= release.block).map(({ number }) => BigInt(number));
    assert.equal(BigInt(release.median), counted.sort((a, b) => Number(a - b))[1]);
    assert.ok(BigInt(release.median) < BigInt(release.watermark));
    assert.equal((await first.rpc('chain_getBlock', turn.hash)).block.extrinsics[turn.index], remarks[0].toHex());
    const { turns } = await first.rpc('fairlane_block', turn.block);
    assert.deepEqual(turns.find(({ index }) => index === turn.index), { tx: remarks[0].hash.toHex(), index: turn.index, state: 'executed', reason: null });
  });

  it('shows a turn only after a final place', async () => {
    for (const signed of [...remarks, stranded]) {
      const { release, turn, givenUpIn } = await receipt(observer, signed);
      assert.deepEqual([release.finalized, release.block < turn.block, givenUpIn], [true, true, null]);
    }
    const { sealed, lanes } = await observer.rpc('fairlane_status');
    assert.deepEqual([sealed, lanes.map(({ closed }) => closed)], [true, [false, false, false, false]]);
  });

  it('tells skipped, waiting and unknown transactions apart', async () => {
    const { api } = first;
    const { state, reason } = await receipt(observer, stranded);
    assert.deepEqual([state, reason], ['skipped', 'CannotPay']);
    const counted = async () => /^fairlane_skips_total\{reason="CannotPay".* 1$/m.test(await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text());
    await until('the metric', counted);
    const early = sign(api, api.tx.system.remark('early'), bob, 5);
    assert.equal((await receipt(first, early)).state, 'unknown');
    await first.rpc('author_submitExtrinsic', early.toHex());
    assert.equal((await receipt(first, early)).state, 'received');
    await assert.rejects(first.rpc('fairlane_receipt', '0x12'), { code: -32602 });
    assert.equal(await first.rpc('fairlane_block', 1e9), null);
  });

  it('exports a trace that replays to what executed', async () => {
    const trace = join(network.directory, 'trace.json');
    const { status, report } = audit(first, '--trace', trace);
    assert.deepEqual([status, report.executed, report.skipped, report.violations], [0, 4, 1, []]);
    const waits = (await Promise.all(all.map((signed) => receipt(first, signed)))).map(({ release, turn }) => turn.block - release.block);
    waits.sort((a, b) => a - b);
    assert.deepEqual(report.blocksToTurn, { least: waits[0], median: waits[2], most: waits[4] });
    assert.deepEqual([report.givenUp, report.closedLanes], [0, []]);
    assert.deepEqual(JSON.parse(fairlane('replay', trace)).flat(), [...(await executed(first)), stranded.hash.toHex()]);
  });

  it('finds tampered blocks', async (t) => {
    const { turn, release } = await receipt(first, remarks[1]);
    let tamper, target;
    const proxy = createServer(async (request, response) => {
      const { id, method, params } = await json(request);
      const result = await first.rpc(method, ...params);
      if (method === 'chain_getBlock' && Number(result.block.header.number) === target) tamper(result.block);
      response.end(JSON.stringify({ jsonrpc: '2.0', id, result }));
    }).listen(0, '127.0.0.1');
    t.after(() => proxy.close());
    await once(proxy, 'listening');
    const findings = (block, change) => new Promise((resolve) => {
      [target, tamper] = [block, change];
      execFile(BIN, ['audit', '--json', '--from', `${release.block - 1}`, '--url', `http://127.0.0.1:${proxy.address().port}`], (error, stdout) => {
        resolve([error?.code ?? 0, ...JSON.parse(stdout).violations.map(({ block, kind }) => `${kind} ${block - target}`)]);
      });
    });
    const flip = (hex, at) => {
      const [, bytes] = compactStripLength(hexToU8a(hex));
      bytes[at < 0 ? bytes.length + at : at] ^= 1;
      return u8aToHex(compactAddLength(bytes));
    };
    const stranger = sign(first.api, first.api.tx.system.remark('no stamps'), ferdie, 0).toHex();

    assert.deepEqual(await findings(turn.block, () => {}), [0]);
    for (const [block, change, kind] of [
      [turn.block, ({ extrinsics }) => extrinsics.splice(turn.index, 0, remarks[2].toHex()), 'order'],
      [turn.block, ({ extrinsics }) => extrinsics.splice(turn.index, 0, stranger), 'order'],
      [turn.block, ({ extrinsics }) => extrinsics.splice(turn.index), 'queue'],
      // A signature of the last certificate, and then a stamped hash.
      [release.block, ({ extrinsics }) => (extrinsics[1] = flip(extrinsics[1], -40)), 'certificate'],
      [release.block, ({ extrinsics }) => (extrinsics[1] = flip(extrinsics[1], 10)), 'certificate'],
    ]) {
      assert.deepEqual(await findings(block, change), [1, 'integrity 0', `${kind} 0`]);
    }
    assert.deepEqual(await findings(turn.block, ({ header }) => (header.stateRoot = header.parentHash)), [1, 'integrity 0']);
  });

  it('keeps receipts past a restart and past pruned state, and says what is gone', async () => {
    const before = await receipt(observer, remarks[0]);
    await observer.untilFinalized(before.turn.block + 24);
    await observer.stop('SIGTERM');
    await observer.start();
    await observer.untilFinalized((await observer.finalized()) + 2);
    assert.deepEqual(await receipt(observer, remarks[0]), before);
    await assert.rejects(observer.rpc('fairlane_block', before.turn.block), { code: 7002, message: /pruned/ });
    const { status, stderr } = audit(observer, '--from', before.turn.block);
    assert.ok(status === 2 && stderr.includes('state is pruned'), stderr);
    assert.equal(audit(observer).status, 0);

    const { state, note, historyFrom } = await receipt(forgetful, remarks[0]);
    assert.ok(state === 'unknown' && /pruned/.test(note) && historyFrom > before.turn.block);
    assert.deepEqual(network.warnings(), []);
  });
});

describe('a place that is not final', () => {
  const network = new Network();
  const { validators } = network;
  let first, bytes, tx, placed;
  const receipt = () => first.rpc('fairlane_receipt', tx);
  const untilReceipt = (state, finalized) => until(`it to be ${state}`, async () => {
    const found = await receipt();
    return found.state === state && found.finalized === finalized && found;
  });

  before(async () => {
    [first] = (await network.start()).validators;
    for (const node of validators.slice(2)) {
      await node.stop('SIGTERM');
      node.flags.push('--no-grandpa');
      await node.start();
    }
    await network.untilSigning();
    const signed = sign(first.api, first.api.tx.system.remark('sealed'), bob, 0);
    [bytes, tx] = [signed.toHex(), signed.hash.toHex()];
  });
  after(() => network.stop());

  it('keeps its transaction waiting, and a validator without the body says why', async () => {
    const since = Date.now();
    await first.submit(bytes);
    placed = await untilReceipt('queued', false);
    const stall = /The queue has not moved for \d+ s\. Transactions stay sealed until their places are final/;
    await untilStall(validators[1], since);
    await until('the doctor to say why', async () => stall.test((await doctor(validators[1].url)).checks.lanes.summary));
    const { state, release, turn } = await receipt();
    assert.deepEqual([state, release.finalized, turn], ['queued', false, null]);
  });

  it('is given up once all journals are lost, and the same bytes get another', async () => {
    await Promise.all(validators.map((node) => node.stop('SIGTERM')));
    for (const node of validators) {
      rmSync(dirname(node.journal), { recursive: true });
      node.flags = node.flags.filter((flag) => flag !== '--no-grandpa');
    }
    await Promise.all(validators.map((node) => node.start()));
    const dropped = await untilReceipt('dropped', true);
    assert.deepEqual([dropped.reason, dropped.givenUpIn, dropped.turn.index], ['Withheld', dropped.turn.block, null]);

    const client = await Fairlane.connect(validators.map(({ url }) => url));
    assert.equal((await client.send(bytes, { timeoutMs: 60_000 }).finally(() => client.close())).state, 'executed');
    const { stamps, release, givenUpIn } = await untilReceipt('executed', true);
    assert.deepEqual([givenUpIn, release.position], [dropped.turn.block, placed.release.position + 1]);
    assert.ok(stamps.length >= 3 && stamps.every(({ block }) => block > givenUpIn));
  });

  it('passes an audit that begins before the loss, or after it', async () => {
    const { givenUpIn } = await receipt();
    for (const [from, givenUp] of [[1, 1], [givenUpIn, 1], [givenUpIn + 1, 0]]) {
      const { status, report } = audit(first, '--from', from);
      assert.deepEqual([status, report.violations, report.executed, report.dropped, report.givenUp], [0, [], 1, givenUp, givenUp]);
    }
  });
});

it('a lone validator seals nothing, and says so', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const [node] = (await network.start({ chain: 'dev', count: 1 })).validators;
  const signed = sign(node.api, node.api.tx.system.remark('in the open'), bob, 0);
  await (await watch(node.api, signed)).done();
  const [{ sealed, noReaction }, { state }] = [await node.rpc('fairlane_status'), await node.rpc('fairlane_receipt', signed.hash.toHex())];
  assert.deepEqual([sealed, noReaction.holds, state], [false, true, 'executed']);
});
