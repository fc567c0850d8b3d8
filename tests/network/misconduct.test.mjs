// Validators with a missing key, a wrong clock, two nodes on one key, or a closed lane.
import { u8aToHex } from '@polkadot/util';
import { Keyring } from '@polkadot/api';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { after, before, describe, it } from 'node:test';
import { audit } from './lib/audit.mjs';
import { doctor, untilProblems } from './lib/health.mjs';
import { Network } from './lib/network.mjs';
import { fairlane, freePorts, Node } from './lib/node.mjs';
import { Traffic } from './lib/traffic.mjs';
import { alice, bob, charlie, dave, eve, ferdie, orderingEvents, send, sign, sudo } from './lib/transactions.mjs';
import { sleep, until } from './lib/wait.mjs';

const daveEd25519 = u8aToHex(new Keyring({ type: 'ed25519' }).addFromUri('//Dave').publicKey);

describe('a validator that is set up badly', () => {
  const network = new Network();
  let first, last;
  before(async () => {
    // One clock will be 350 ms ahead. Its blocks are taken only if that is less than a slot.
    await network.start({ count: 3, genesis: { slotLength: { millis: 500 } } });
    [first] = network.validators;
  });
  after(() => network.stop());

  it('says which keys it lacks, and takes them while it runs', async () => {
    last = await network.join('dave', ['--validator']);
    const says = (text) => until(text, () => last.log().includes(text));
    await says('has no `aura` or `gran` or `lane` key');
    await last.rpc('author_insertKey', 'aura', '//Dave', u8aToHex(dave.publicKey));
    await last.rpc('author_insertKey', 'lane', '//Dave', daveEd25519);
    await says('has no `gran` key');
    await last.rpc('author_insertKey', 'gran', '//Dave', daveEd25519);
    await says('has all its keys');
    network.validators.push(last);
    await network.untilSigning();
    assert.ok(network.warnings().every((line) => last.log().includes(line)));
  });

  it('has the doctor name its genesis, if that is not the others\'', async () => {
    const stray = await Node.create(network.directory, 'stray', ['--chain', 'local-batch', '--dave', '--bootnodes', first.address]);
    network.nodes.push(stray);
    await stray.start();
    const report = await until('the finding', async () => {
      const report = await doctor(stray.url);
      return report.problems[0] === 'genesis' && report;
    });
    assert.ok(report.checks.genesis.summary.includes(stray.api.genesisHash.toHex()));
    assert.doesNotMatch(JSON.stringify(report), /removeValidator/);
    assert.ok((await doctor(first.url)).checks.node.summary.includes(first.api.genesisHash.toHex()));
    await stray.stop();
  });

  it('says that its clock is wrong, and stands out in an audit', async () => {
    await last.stop('SIGTERM');
    const library = execFileSync('faketime', ['now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' }).trim();
    last.env = { LD_PRELOAD: library, FAKETIME: '+0.35', FAKETIME_DONT_FAKE_MONOTONIC: '1' };
    await last.start();
    await network.untilSigning();
    await until('its warning', () => /clock is \d+ ms ahead of most/.test(last.log()));
    const from = (await first.best()) + 1;
    const traffic = await new Traffic(network.validators.slice(0, 3), [eve], 900).start();
    await until('some traffic', () => traffic.accepted.length > 12);
    await traffic.finish();
    const { status, report } = audit(first, '--from', from);
    assert.equal(status, 0);
    assert.deepEqual(report.validators.map(({ flag }) => flag?.split(':')[0]), [undefined, undefined, undefined, 'stamps late']);
    assert.ok(!network.validators.slice(0, 3).some((node) => node.log().includes("machine's clock")));
  });

  it('is reported on chain when two of its nodes sign', async () => {
    const twin = await network.create('twin', ['--validator']);
    fairlane('key', 'insert', '--chain', 'local', '--base-path', twin.base, '--key-type', 'lane', '--scheme', 'ed25519', '--suri', '//Dave');
    await twin.start();
    await twin.untilFinalized(await first.finalized());
    // In a new set, each of the two believes that the key is its alone.
    const set = await network.untilSigning();
    // One after the other, since peers answer only the node that has last proved the key.
    twin.process.kill('SIGSTOP');
    await sudo(first.api, first.api.tx.fairOrdering.setRule('Median'));
    await network.untilSigning(network.validators, set + 1);
    // Last by its own clock, and the other's is ahead.
    await sleep(500);
    twin.process.kill('SIGCONT');
    await network.untilSigning([...network.validators.slice(0, 3), twin], set + 1);
    const from = await first.finalized();
    // Without a quorum no header gets on chain, where the other node would see it and stop signing.
    const frozen = network.validators.slice(1, 3);
    frozen.forEach((node) => node.process.kill('SIGSTOP'));
    await Promise.all([[last, ferdie], [twin, bob]].map(([node, signer]) => node.rpc('author_submitExtrinsic', sign(node.api, node.api.tx.system.remark('mine'), signer, 0).toHex())));
    await until('both headers', () => /two headers/.test(first.log()));
    frozen.forEach((node) => node.process.kill('SIGCONT'));

    const reports = async () => (await orderingEvents(first, from, 'microblocks')).filter(({ name }) => name === 'Equivocated');
    await until('the report', async () => (await reports()).length > 0);
    await send(first.api.tx.system.remark('the chain goes on'), alice);
    assert.deepEqual((await reports()).map(({ who, position }) => [who, position]), [[dave.address, '1']]);
  });
});

// A correct node makes no void microblock, so root writes the closure into the chain's state.
describe('a lane that is closed', () => {
  const network = new Network();
  let first, metricsPort, closedBy;
  const untilGauge = (value) => until(`the gauge to be ${value}`, async () => {
    const metrics = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    return new RegExp(`^fairlane_lane_closed\\{lane="2".* ${value}$`, 'm').test(metrics);
  });
  const closed = async () => (await first.rpc('fairlane_status')).lanes.filter((lane) => lane.closed).map(({ lane }) => lane);

  before(async () => {
    metricsPort = await freePorts();
    [first] = (await network.start({ flags: (index) => (index ? [] : ['--prometheus-port', `${metricsPort}`]) })).validators;
    const { api } = first;
    await sudo(api, api.tx.system.setStorage([[api.query.microblocks.closed.key(), api.createType('Vec<u16>', [2]).toHex()]]));
    closedBy = await first.finalized();
  });
  after(() => network.stop());

  it('has its validator named by the doctor, with the remedy', async () => {
    const { summary, remedy } = (await untilProblems(first, ['lanes'])).checks.lanes;
    assert.equal(summary, `The chain has closed lane 2 (${charlie.address}) for a void microblock.`);
    assert.match(remedy, /microblocks\.reopen/);
    assert.deepEqual(await closed(), [2]);
    await untilGauge(1);
  });

  it('is named by the audit, which does not blame it for missing stamps, and finds that no words closed it', async () => {
    const traffic = await new Traffic(network.validators.slice(0, 2), [eve], 300).start();
    // With fewer, one pause of a node decides what the audit says of its stamps.
    await until('some traffic', () => traffic.accepted.length > 60);
    await traffic.finish();
    const { status, report } = audit(first, '--from', closedBy + 1);
    assert.deepEqual([status, report.closedLanes.map(({ lane, account }) => [lane, account])], [0, [[2, u8aToHex(charlie.publicKey)]]]);
    assert.deepEqual(report.validators.map(({ released, flag }) => [released > 12, flag]), [[true, null], [true, null], [false, null], [true, null]]);
    assert.deepEqual(audit(first, '--from', 1).report.violations.map(({ detail }) => detail), ['lane 2 is closed, but too few validators call it void']);
  });

  it('serves its clients again once root has reopened it', async () => {
    const set = await network.untilSigning();
    await sudo(first.api, first.api.tx.microblocks.reopen(2));
    await network.untilSigning(network.validators, set + 1);
    await send(network.validators[2].api.tx.system.remark('open again'), bob);
    await Promise.all([untilGauge(0), untilProblems(first, [])]);
    assert.deepEqual(await closed(), []);
    const { status, report } = audit(first, '--from', closedBy + 1);
    assert.ok(status === 0 && report.closedLanes[0].endedIn > closedBy);
  });
});
