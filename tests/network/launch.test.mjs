// Follows docs/launching.md with fresh keys, by running its own commands, and operates the result.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { followAdmin, newAccount as freshAccount } from './lib/admin.mjs';
import { audit } from './lib/audit.mjs';
import { blocksOf, evaluate } from './lib/guides.mjs';
import { untilStall } from './lib/health.mjs';
import { takesOnlyTheHashOf } from './lib/ledger.mjs';
import { Network } from './lib/network.mjs';
import { BIN, connect, freePorts, Node } from './lib/node.mjs';
import { blocksUnder } from './lib/sections.mjs';
import { Traffic } from './lib/traffic.mjs';
import { balanceOf, fund, orderingEvents, send } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const root = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
// The closed chain has a test of its own.
const closed = blocksUnder('docs/launching.md', 'A closed chain without fees');
const blocks = blocksOf('docs/launching.md').filter((code) => !closed.includes(code));
const TOKEN = 1_000_000n;

describe('a consortium that follows the guide', () => {
  const network = new Network();
  const { directory, validators } = network;
  const unused = new Set(blocks);
  let admin, senders, traffic, shutOut;

  function block(words) {
    const code = blocks.find((code) => code.includes(words));
    unused.delete(code);
    return code;
  }

  const shell = (code, variables) => execFileSync('bash', ['-ec', code], { cwd: directory, encoding: 'utf8', stdio: 'pipe', env: { PATH: `${dirname(BIN)}:${process.env.PATH}`, ...variables } });
  const newAccount = () => freshAccount(directory, block('key generate'));
  const printedKeys = (text) => ({ keys: text.match(/setKeys: (\w+)/)[1], proof: text.match(/proof = "(\w+)"/)[1] });

  const script = (words, values) => evaluate(block(words), { api: validators[1].api, send, admin, ...values });
  const govern = (words, operator) => followAdmin(block(words), { ACCOUNT: operator.address, URL: validators[1].url, KEY: admin.file });

  async function prepare(name) {
    const node = await Node.create(directory, name, []);
    node.operator = newAccount();
    node.variables = { DATA: node.base, ACCOUNT: node.operator.address, NAME: name };
    shell(block('> "validator-'), node.variables);
    node.printed = readFileSync(join(directory, `validator-${name}.toml`), 'utf8');
    node.address = `${node.listen}/p2p/${node.printed.match(/peer id: (\w+)/)[1]}`;
    network.nodes.push(node);
    return node;
  }

  /** Starts the node with the guide's flags, and those that keep it on loopback. */
  function run(node, words, variables, more = []) {
    const flags = shell(block(words).replace('fairlane', "printf '%s\\n'"), { ...node.variables, ...variables });
    node.flags = [...flags.trim().split('\n'), '--allow-private-ip', '--log', 'fairlane=debug', ...more];
    return node.start();
  }

  const boot = (node, more) => run(node, '--bootnodes', { BOOTNODE: validators.find((other) => other !== node).address }, more);
  const keysOf = async ({ api }) => (await api.query.microblocks.keys()).map(String);

  before(() => symlinkSync(root('chain-spec'), join(directory, 'chain-spec')));
  after(() => network.stop());

  it('launches four validators, and finalizes a transfer', async () => {
    admin = newAccount();
    for (const name of ['a', 'b', 'c', 'd']) validators.push(await prepare(name));
    const summary = shell(block('new-chain'), { ADMIN: admin.address });
    assert.match(summary, /The median rule tolerates 1 faulty validator/);
    await boot(validators[0]);
    await Promise.all(validators.slice(1).map((node) => boot(node)));
    await network.untilSigning();
    network.excuseStart();
    const { api } = validators[0];
    assert.equal(summary.match(/Genesis hash: (\w+)/)[1], api.genesisHash.toHex());
    assert.deepEqual([api.registry.chainTokens, `${await api.rpc.system.chainType()}`], [['EXM'], 'Live']);

    const { operator } = validators[1];
    await script('transferKeepAlive', { operator });
    assert.equal(await balanceOf(validators[1].api, operator), 10n * TOKEN);
    senders = await fund(api, ['one', 'two'], 1000n * TOKEN, admin);

    const { partialFee } = await api.tx.balances.transferKeepAlive(operator.address, TOKEN).paymentInfo(operator);
    assert.ok(summary.includes(`A transfer costs ${partialFee.toNumber() / 1e6} EXM, and an account needs 0.001 EXM.`), `${partialFee}: ${summary}`);
  });

  it('finalizes a batched swap by proxy, and a transfer as a hardware wallet signs it', async () => {
    const [trader, { operator, api }] = [newAccount(), validators[1]];
    await script('transferKeepAlive', { operator: trader });
    const from = await validators[1].finalized();
    await script('batchAll', { trader, operator });
    const final = await api.at(await api.rpc.chain.getFinalizedHead());
    const cents = async ({ address }) => (await final.query.assets.account(1, address)).unwrapOrDefault().balance.toNumber();
    // 100 tokens buy 199.20 dollars from a pool of 100,000 and 200,000.
    assert.deepEqual(await Promise.all([admin, operator, trader].map(cents)), [300_000_00 + 199_20 - 50_00, 50_00, 0]);
    assert.deepEqual([api.registry.chainDecimals, (await final.query.assets.metadata(1)).symbol.toUtf8()], [[6], 'USD']);
    await assert.rejects(send(api.tx.proxy.proxy(admin.address, null, api.tx.sudo.setKey(trader.address)), trader), /CallFiltered/);

    await takesOnlyTheHashOf(api, trader, ['EXM', 6], [['FAIR', 12], ['EXM', 12]]);
    assert.equal(audit(validators[1], '--from', from).status, 0);
  });

  it('goes from 4 to 5 to 4 validators and rotates a key, under load', async () => {
    const from = await validators[1].finalized();
    traffic = await new Traffic(validators.slice(), senders).start();
    const fifth = await prepare('e');
    const { operator } = fifth;
    await Promise.all([boot(fifth, ['--sync', 'warp']), script('transferKeepAlive', { operator })]);
    await assert.rejects(govern('add-validator', operator), /validatorSet\.NoKeys/);
    await script('setKeys', { operator, ...printedKeys(fifth.printed) });
    await fifth.untilFinalized(from);
    assert.match(fifth.log(), /Warp sync is complete/);
    await govern('add-validator', operator);
    validators.push(fifth);
    let set = await network.untilSigning();
    traffic.nodes.push(fifth);

    const [leaving, rotating] = validators;
    traffic.nodes.shift();
    await govern('remove-validator', leaving.operator);
    set = await network.untilSigning(validators.slice(1), set + 1);
    await until('its refusal', () => leaving.log().includes('This node takes no transactions'));
    await assert.rejects(send(leaving.api.tx.system.remark('too late'), admin), /--trusted-validator/);
    const old = await keysOf(rotating);
    await script('setKeys', { operator: rotating.operator, ...printedKeys(shell(block('--rotate'), rotating.variables)) });
    await network.untilSigning(validators.slice(1), set + 1);
    await traffic.finish(rotating);

    const keys = await keysOf(rotating);
    assert.ok(keys.length === 4 && keys[0] !== old[0] && `${keys.slice(1)}` === `${old.slice(1)}`);
    const { api } = rotating;
    const counts = await Promise.all([api.query.aura.authorities(), api.query.grandpa.authorities(), api.query.session.validators()]);
    assert.deepEqual(counts.map(({ length }) => length), [4, 4, 4]);
    const { status, report } = audit(rotating, '--from', from);
    assert.deepEqual([status, report.validators.length], [0, 6]);
    assert.ok(report.executed > traffic.accepted.length);
    await validators.shift().stop();
  });

  it('takes back a validator that has lost its disk, without a second signature', async () => {
    const [witness, , , unlucky] = validators;
    const [from, set] = [await witness.finalized(), await network.untilSigning()];
    traffic = await new Traffic(validators.slice(0, 3), senders).start();
    await until('its lane to move', async () => (await witness.rpc('fairlane_status')).lanes[3].position > 20);
    await unlucky.stop();
    for (const folder of ['paritydb', 'fairlane']) rmSync(join(unlucky.base, 'chains/example', folder), { recursive: true });
    await unlucky.start();
    await network.untilSigning(validators, set + 1);
    await send(unlucky.api.tx.system.remark('my own client'), admin);
    await traffic.finish();
    assert.match(unlucky.log(), /Warp sync is complete[^]*Warp sync is complete[^]*So as not to sign twice/);
    assert.deepEqual((await orderingEvents(witness, from + 1, 'microblocks')).map(({ name }) => name), ['RenewalRequested', 'NewSet']);
  });

  it('restarts one by one into a closed network, and stops nothing', async () => {
    traffic = await new Traffic(validators, senders).start();
    const port = await freePorts();
    for (const [index, node] of validators.entries()) {
      const others = validators.filter((other) => other !== node);
      await node.stop('SIGTERM');
      await send(others[0].api.tx.system.remark('one is down'), admin);
      await run(node, '--reserved-only', { PEERS: others.map(({ address }) => address).join(' ') }, index ? [] : ['--prometheus-port', `${port}`]);
      await network.untilSigning();
    }
    network.chain = 'spec.json';
    const stranger = await (await network.create('stranger', ['--bootnodes', validators[0].address, '--allow-private-ip'])).start();
    await validators[0].untilFinalized((await validators[0].best()) + 4);
    shutOut = await untilStall(stranger);
    assert.match(shutOut, /No validator in reach/);
    assert.equal(await stranger.best(), 0);
    // It would repeat its warning after a minute.
    await stranger.stop();
    await traffic.finish();

    const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    const charted = new Set(readFileSync(root('packaging/grafana-dashboard.json'), 'utf8').match(/(fairlane|substrate)_\w+/g));
    // No transaction was skipped here.
    charted.delete('fairlane_skips_total');
    for (const name of charted) assert.match(metrics, new RegExp(`^${name}\\{`, 'm'));
    assert.equal(metrics.match(/^fairlane_clock_offset_seconds\{/gm).length, 3);
    assert.match(metrics, /^fairlane_stamp_to_block_seconds_count\S* [1-9]/m);
    assert.match(metrics, /^fairlane_signing\S* 1$/m);
  });

  it("opens a validator's RPC to the public", async () => {
    const [node, port] = [validators[0], await freePorts()];
    const peers = ['--reserved-nodes', ...validators.slice(1).map(({ address }) => address)];
    await node.stop('SIGTERM');
    await run(node, '--public-rpc', { PUBLIC: `127.0.0.1:${port}` }, peers);
    await network.untilSigning();
    const api = await connect(`ws://127.0.0.1:${port}`);
    try {
      await send(api.tx.system.remark('from the public'), admin);
      await assert.rejects(api.rpc.system.peers(), /unsafe/);
    } finally {
      await api.disconnect();
    }
  });

  it('has used every command of the guide, and only the stranger has warned', () => {
    assert.deepEqual([[...unused], network.warnings()], [[], [shutOut]]);
  });
});
