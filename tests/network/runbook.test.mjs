// Brings about each symptom of docs/operating.md, and mends it with the runbook's own commands.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { doctor, isStall, timeOf, untilProblems, untilStall } from './lib/health.mjs';
import { Network, trusting } from './lib/network.mjs';
import { BIN, fairlane, freePorts } from './lib/node.mjs';
import { account, alice, balanceOf, bob, charlie, dave, eve, send, sign, UNIT, watch } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const runbook = read('docs/operating.md').split(/^## /m).filter((section) => /^(The doctor|Runbook)\n/.test(section));
const blocks = [...runbook.join('').matchAll(/```\w+\n(.*?)```/gs)].map(([, code]) => code);
const http = (node) => node.url.replace('ws', 'http');
const WARNS_WITHIN_MS = 10_000;

const run = (command, args, env) => new Promise((resolve) => {
  execFile(command, args, { env }, (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }));
});

describe('an operator who follows the runbook', () => {
  const network = new Network();
  const { validators } = network;
  const unused = new Set(blocks);
  let hub, spokes, last, gateway, metrics, chain, stuck;

  /** Runs the commands that have `words`, on `node`. Returns what they print. */
  async function follow(words, node, variables = {}, expected = 0) {
    const code = ['rpc() {', words].map((wanted) => blocks.find((block) => block.includes(wanted)));
    code.forEach((block) => unused.delete(block));
    const env = { PATH: `${dirname(BIN)}:${process.env.PATH}`, URL: http(node), DATA: node.base, CHAIN: chain, ...variables };
    const { status, stdout, stderr } = await run('bash', ['-ec', code.join('')], env);
    assert.equal(status, expected, stdout + stderr);
    return stdout;
  }

  async function assertWarns(t, node, since, pattern) {
    const line = await untilStall(node, since);
    assert.match(line, pattern);
    t.diagnostic(`${node.name} warned after ${timeOf(line) - since} ms`);
    assert.ok(timeOf(line) - since <= WARNS_WITHIN_MS, `${timeOf(line) - since} ms: ${line}`);
    return line;
  }

  const startOf = async (node) => timeOf(await until(`${node.name} to begin`, () => node.log().split('\n').find((line) => /Fair ordering is on|Lane \d+ opens/.test(line))));
  const named = (text) => [alice, bob, charlie, dave].flatMap(({ address }, lane) => (text.includes(`lane ${lane} (${address})`) ? [lane] : []));

  async function transfer({ api }, name) {
    await send(api.tx.balances.transferKeepAlive(account(name).address, UNIT), eve);
    assert.equal(await balanceOf(api, account(name)), UNIT);
  }

  before(async () => {
    metrics = `http://127.0.0.1:${await freePorts()}/metrics`;
    // One clock will be 350 ms ahead. Its blocks are taken only if that is less than a slot.
    network.chain = network.writeSpec('local', { genesis: { slotLength: { millis: 500 } } });
    gateway = await network.create('gateway', [...trusting(alice), '--rpc-methods', 'safe']);
    // It has no bootnode, and is none.
    network.nodes.pop();
    for (const name of ['alice', 'bob', 'charlie']) validators.push(await network.create(name, [`--${name}`]));
    validators.push((last = await network.create('dave', ['--validator', '--prometheus-port', new URL(metrics).port])));
    network.nodes.push(gateway);
    for (const [type, scheme] of [['aura', 'sr25519'], ['gran', 'ed25519'], ['lane', 'ed25519']]) {
      fairlane('key', 'insert', '--chain', network.chain, '--base-path', last.base, '--key-type', type, '--scheme', scheme, '--suri', '//Dave');
    }
    [chain] = readdirSync(join(last.base, 'chains'));
    [hub, ...spokes] = validators;
    // The node takes no connection at such an address, and still makes its own.
    spokes.forEach((node) => (node.listen = node.listen.replace('tcp', 'udp')));
    // A node that dials too early finds the hub seconds later, and warns of nothing while it syncs.
    await hub.start();
    await Promise.all([...spokes, gateway].map((node) => node.start()));
  });
  after(() => network.stop());

  it('is warned by validators that reach only a hub, and by a node that reaches none', async (t) => {
    for (const [index, node] of spokes.entries()) {
      const line = await assertWarns(t, node, await startOf(node), /No quorum: this node reaches 2 of 4 .* direct link/);
      assert.deepEqual(named(line), [1, 2, 3].filter((lane) => lane !== index + 1));
    }
    await assertWarns(t, gateway, await startOf(gateway), /No validator in reach/);
    await untilProblems(spokes[0], ['links']);
    assert.match(await follow('doctor --url "$URL"', spokes[0], {}, 1), /^links +PROBLEM +No quorum.*\n +To do: Start/m);
    assert.deepEqual(JSON.parse(await follow('ListenAddresses', spokes[0])).result.filter((address) => address.includes('/tcp/')), []);
  });

  it('is warned by the hub once its own client waits', async (t) => {
    await hub.untilFinalized(1);
    const signed = sign(hub.api, hub.api.tx.balances.transferKeepAlive(account('Patient').address, UNIT), alice, 0);
    stuck = await watch(hub.api, signed);
    const line = await assertWarns(t, hub, Date.now(), /A valid transaction has waited .* No quorum: [01] of 4 lanes .* hub/);
    // The hub's lane moved once, for its stamp. If the node saw both in one look, the lane has stood still for as long.
    assert.deepEqual(named(line), line.includes('1 of 4') ? [1, 2, 3] : [0, 1, 2, 3]);
    assert.equal((await untilProblems(hub, ['lanes'])).status, 1);
    // The others sign nothing until a quorum has answered them, so no stamp reaches the chain.
    assert.equal(JSON.parse(await follow('fairlane_receipt', hub, { HASH: signed.hash.toHex() })).result.state, 'received');
  });

  it('mends the links, and the transfer that waited is finalized', async () => {
    // The third can reach these two.
    await Promise.all(spokes.slice(0, 2).map(async (node) => {
      await node.stop('SIGTERM');
      node.listen = node.listen.replace('udp', 'tcp');
      await node.start();
    }));
    assert.equal((await stuck.done()).statuses.at(-1), 'Finalized');
    assert.equal(await balanceOf(hub.api, account('Patient')), UNIT);
    await Promise.all(validators.map((node) => untilProblems(node, [])));
    for (const node of [hub, last]) await until('the all-clear', () => node.log().includes('warned of is over'));
    assert.match(await follow('doctor --url "$URL"', hub), /The node is healthy\.\n$/);
  });

  it('learns nothing of the machine through a public port, and lets the lone node in', async () => {
    const { status, unknown, problems } = await doctor(gateway.url);
    assert.deepEqual([status, unknown, problems], [1, ['node', 'keys', 'disk'], ['genesis', 'links', 'finality']]);
    await gateway.stop('SIGTERM');
    gateway.flags.splice(gateway.flags.indexOf('--rpc-methods'), 2);
    await gateway.start();
    const [address] = JSON.parse(await follow('ListenAddresses', hub)).result;
    assert.equal(JSON.parse(await follow('addReservedPeer', gateway, { ADDRESS: address })).result, null);
    assert.deepEqual((await untilProblems(gateway, [])).unknown, []);
    await transfer(gateway, 'Through the gateway');
    await gateway.stop();
  });

  it('is told the last resort when two of four freeze, and needs none when they wake', async (t) => {
    const [frozen, since] = [spokes.slice(0, 2), Date.now()];
    frozen.forEach((node) => node.process.kill('SIGSTOP'));
    assert.deepEqual(named(await assertWarns(t, hub, since, /No quorum: this node reaches 2 of 4/)), [1, 2]);
    await untilProblems(hub, ['links', 'finality']);
    const printed = await follow('$URLS', hub, { URLS: [hub, frozen[0]].map(http).join(' ') });
    const call = `sudo(grandpa.noteStalled(8, ${await hub.finalized()}))`;
    assert.ok(printed.includes(call), printed);
    const silent = await doctor(frozen[0].url, '--timeout', '1');
    assert.ok(silent.status === 2 && silent.stderr.includes('no answer within 1 s'), silent.stderr);

    frozen.forEach((node) => node.process.kill('SIGCONT'));
    await transfer(hub, 'After the frost');
    // They were not there to see it.
    assert.deepEqual(frozen.flatMap((node) => node.log().split('\n')).filter((line) => isStall(line) && timeOf(line) > since), []);
  });

  it('finds a damaged journal, a lost key, a wrong clock and a full disk', async () => {
    const [keystore, backup] = [join(last.base, 'chains', chain, 'keystore'), join(network.directory, 'backup')];
    await last.stop();
    const journal = readFileSync(last.journal);
    journal[60] ^= 1;
    writeFileSync(last.journal, journal);
    last.spawn();
    await eventually('the node to stop', last.exited);
    await follow('doctor --url "$URL"', last, {}, 2);
    assert.deepEqual(named((await untilProblems(hub, ['links'])).checks.links.summary), [3]);
    await follow('journal.damaged', last);

    cpSync(keystore, join(backup, 'keystore'), { recursive: true });
    rmSync(join(keystore, readdirSync(keystore).find((file) => file.startsWith(Buffer.from('gran').toString('hex')))));
    const { bavail, bsize } = statfsSync(last.base);
    const flags = last.flags;
    last.flags = [...flags, '--db-storage-threshold', `${Math.round((0.7 * bavail * bsize) / 2 ** 20)}`];
    const library = (await run('faketime', ['now', 'printenv', 'LD_PRELOAD'])).stdout.trim();
    last.env = { LD_PRELOAD: library, FAKETIME: '+0.35', FAKETIME_DONT_FAKE_MONOTONIC: '1' };
    await last.start();
    const { checks } = await untilProblems(last, ['keys', 'clocks', 'disk']);
    assert.match(checks.keys.summary, /`gran`/);
    const offsets = (await follow('$METRICS', last, { METRICS: metrics })).trim().split('\n');
    assert.ok(offsets.length === 3 && offsets.every((line) => Number(line.split(' ').at(-1)) < 0), `${offsets}`);
    assert.match(await follow('du -sm', last), /^\d+\t.*\/fairlane$/m);
    assert.match(await (await fetch(metrics)).text(), /^fairlane_problem\{check="disk".* 1$/m);

    await follow('$BACKUP', last, { BACKUP: backup });
    await untilProblems(last, ['clocks', 'disk']);
    await last.stop('SIGTERM');
    Object.assign(last, { flags, env: {} });
    await last.start();
    await transfer(last, 'All mended');
    await untilProblems(last, []);
  });

  it('has alerts that name real metrics, labels and headings', async () => {
    const [alerts, served] = [read('packaging/alerts.yml'), await (await fetch(metrics)).text()];
    const selectors = [...alerts.matchAll(/\b((?:fairlane|substrate)_\w+)(?:\{(\w+)=~?"(.*?)"\})?/g)];
    assert.ok(selectors.length >= alerts.match(/- alert:/g).length);
    for (const [, name, label, values] of selectors) {
      for (const value of values?.split('|') ?? ['']) assert.match(served, new RegExp(`^${name}\\{.*${label ? `${label}="${value}"` : ''}`, 'm'));
    }
    for (const [, page, anchor] of alerts.matchAll(/runbook: (\S+)#(\S+)/g)) {
      assert.match(read(page), new RegExp(`^#+ ${anchor.replaceAll('-', ' ')}$`, 'im'));
    }
  });

  it('has used every command of the runbook', () => assert.deepEqual([[...unused], blocks.length > 5], [[], true]));
});
