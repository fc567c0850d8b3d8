// `fairlane keygen` with names and hosts, and what `new-chain --deploy` writes from them.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { deployed, flagsOf, foldersOf, freeHost, startDeployed, valuesOf } from './lib/deployment.mjs';
import { Network } from './lib/network.mjs';
import { BIN, connect, fairlane } from './lib/node.mjs';
import { account, alice, balanceOf, send, UNIT } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const HEAD = `name = "Deployed"\nid = "Deployed"\nkind = "local"\nslot_millis = 500\n[token]\nsymbol = "DEP"\n[admin]\naccount = "${alice.address}"
[[balances]]\naccount = "${alice.address}"\namount = 1000\n`;
const FILES = ['alerts.yml', 'compose.yaml', 'fairlane.env', 'prometheus.yml', 'spec.json'];

const read = (...path) => readFileSync(join(...path), 'utf8');
const json = (...path) => JSON.parse(read(...path));
const peerOf = (entry) => entry.match(/^peer_id = "(\w+)"/m)[1];
const run = (...args) => spawnSync(BIN, args, { encoding: 'utf8', timeout: 120_000 });

/** The commands, on files in `directory`. A node's keys are in the folder `id`, which names its account too. */
function commandsIn(directory) {
  const keygen = (id, ...flags) => fairlane('keygen', '--chain-id', 'Deployed', '--base-path', join(directory, id), ...flags);
  return {
    validator: (id, ...flags) => keygen(id, '--account', account(id).address, ...flags),
    rpcNode: (id, name, host, ...trusted) => keygen(id, '--rpc-node', `--name=${name}`, '--host', host, ...trusted.map((one) => `--trusted-validator=${one}`)),
    newChain(text, top = mkdtempSync(join(directory, 'chain-'))) {
      writeFileSync(join(top, 'chain.toml'), text);
      const result = run('new-chain', join(top, 'chain.toml'), '--output', join(top, 'spec.json'), '--deploy', join(top, 'deploy'));
      return { ...result, top, folders: foldersOf(result.stdout) };
    },
  };
}

// No node runs here, so these hosts are only text.
describe('the written configuration', () => {
  const network = new Network();
  const { directory } = network;
  const { validator, rpcNode, newChain } = commandsIn(directory);
  let [a, b, c, gate, text, written] = [];

  before(() => {
    a = validator('a', '--name', 'Bank A', '--host', 'A.example.com');
    b = validator('b', '--name', 'Bank B', '--host', '192.0.2.2:30400');
    c = validator('c', '--host', '2001:db8::3');
    gate = rpcNode('gate', 'Gate', '192.0.2.2', 'Bank B', 'Bank A');
    text = HEAD + a + gate + b + c;
    written = newChain(text);
    assert.equal(written.status, 0, written.stderr);
  });
  after(() => network.stop());

  it('comes from entries that only add lines to the plain ones', () => {
    const withoutProof = (entry) => entry.replace(/^proof.*\n/m, '');
    const added = `name = "Bank A"\nhost = "a.example.com:30333"\npeer_id = "${a.match(/# peer id: (\w+)/)[1]}"\n`;
    assert.equal(withoutProof(a), withoutProof(validator('a')).replace('\n', `\n${added}`));
    assert.equal(gate, `[[rpc_nodes]]\nname = "Gate"\nhost = "192.0.2.2:30333"\npeer_id = "${peerOf(gate)}"\ntrusted_validators = ["Bank B", "Bank A"]\n\n`);
    assert.deepEqual(readdirSync(join(directory, 'gate/chains/Deployed')), ['network']);
  });

  it('needs flags that fit together, before any key is made', () => {
    const [own, rpc] = [['--account', alice.address], ['--rpc-node', '--name', 'R', '--host', 'r.example.com']];
    const trust = ['--trusted-validator', 'A'];
    for (const flags of [[], rpc, trust, [...own, ...trust], [...own, ...rpc, ...trust], [...own, '--name', ' '], [...own, '--host', 'a b'], [...own, '--lane-only', '--name', 'A']]) {
      assert.equal(run('keygen', '--chain-id', 'Deployed', '--base-path', join(directory, 'none'), ...flags).status, 2, flags.join(' '));
    }
    assert.ok(!existsSync(join(directory, 'none')));
  });

  it('opens only the peer port and the public RPC, and lists the right peers', () => {
    const peers = { a: '/dns/a.example.com/tcp/30333', b: '/ip4/192.0.2.2/tcp/30400', c: '/ip6/2001:db8::3/tcp/30333', gate: '/ip4/192.0.2.2/tcp/30333' };
    const closed = (...ids) => [
      ...['--no-mdns', '--no-telemetry', '--reserved-only', '--allow-private-ip'],
      ...ids.map((id) => `--reserved-nodes=${peers[id]}/p2p/${peerOf({ a, b, c, gate }[id])}`),
    ];
    assert.deepEqual(flagsOf(written.folders.get('Bank A')), [
      ...['--name=bank-a', '--validator', '--listen-addr=/ip4/0.0.0.0/tcp/30333', '--listen-addr=/ip6/::/tcp/30333', `--public-addr=${peers.a}`],
      ...['--rpc-port=9944', '--prometheus-port=9615', ...closed('b', 'c', 'gate')],
    ]);
    assert.deepEqual(flagsOf(written.folders.get('Gate')), [
      ...['--name=gate', ...['b', 'a'].map((id) => `--trusted-validator=${account(id).address}`), '--public-rpc=0.0.0.0:9945'],
      ...['--state-pruning=archive', '--blocks-pruning=archive', '--receipt-history=4294967295'],
      ...['--listen-addr=/ip4/0.0.0.0/tcp/30333', `--public-addr=${peers.gate}`, '--rpc-port=9944', '--prometheus-port=9615', ...closed('a', 'b', 'c')],
    ]);
    assert.deepEqual(valuesOf(flagsOf(written.folders.get('[2001:db8::3]:30333')), 'listen-addr'), ['/ip6/::/tcp/30333']);
  });

  it('gives a container the same flags, no rights, and its keys in a volume', () => {
    const folder = written.folders.get('Bank B');
    const { name, services, volumes } = json(folder, 'compose.yaml');
    assert.deepEqual(services.node.command, ['--chain=/etc/fairlane/spec.json', '--base-path=/var/lib/fairlane', ...flagsOf(folder)]);
    assert.deepEqual([name, volumes.data], ['fairlane-deployed-30400', { external: true, name: 'fairlane-Deployed-30400' }]);
    assert.equal(services.node.user, readFileSync(new URL('../../packaging/Containerfile', import.meta.url), 'utf8').match(/^USER (.*)/m)[1]);
    for (const service of Object.values(services)) {
      assert.match(service.user, /^[1-9]/);
      assert.deepEqual([service.ports, service.cap_drop, service.read_only], [undefined, ['ALL'], true]);
      for (const mount of service.volumes.filter((one) => one.startsWith('.'))) assert.ok(existsSync(join(folder, mount.split(':')[0])), mount);
    }
  });

  it("has the spec, the alerts and its machine's nodes for Prometheus, and no secret", () => {
    const folder = written.folders.get('Bank B');
    assert.deepEqual(readdirSync(folder).toSorted(), FILES);
    assert.ok(read(folder, 'spec.json') === read(written.top, 'spec.json'));
    assert.equal(read(folder, 'alerts.yml'), readFileSync(new URL('../../packaging/alerts.yml', import.meta.url), 'utf8'));
    const targets = [['127.0.0.1:30402', 'Bank B'], ['127.0.0.1:9615', 'Gate']].map(([target, instance]) => ({ targets: [target], labels: { instance } }));
    assert.deepEqual(json(folder, 'prometheus.yml').scrape_configs, [{ job_name: 'fairlane', static_configs: targets }]);

    const keys = join(directory, 'b/chains/Deployed');
    const secrets = readdirSync(join(keys, 'keystore')).map((name) => json(keys, 'keystore', name));
    secrets.push(readFileSync(join(keys, 'network/secret_ed25519')).toString('hex'));
    assert.equal(secrets.length, 4);
    assert.ok(FILES.every((name) => secrets.every((secret) => !read(folder, name).includes(secret))));
  });

  it('puts the names into the spec, and changes nothing else there', () => {
    const [plain, output] = ['plain.toml', 'plain.json'].map((name) => join(directory, name));
    writeFileSync(plain, HEAD + (a + b + c).replaceAll(/^(name|host|peer_id) = .*\n/gm, ''));
    fairlane('new-chain', plain, '--output', output);
    const named = json(written.top, 'spec.json');
    assert.deepEqual(named.properties.validatorNames, { [account('a').address]: 'Bank A', [account('b').address]: 'Bank B' });
    delete named.properties.validatorNames;
    assert.ok(JSON.stringify(named) === JSON.stringify(json(output)));
  });

  it('follows changes after the launch with the same spec, and replaces no other spec', () => {
    const late = validator('late', '--name', 'Late', '--host', '192.0.2.4');
    const changed = text.replace('["Bank B", "Bank A"]', '["Late"]\npublic_rpc = "127.0.0.1:8000"\nrpc_port = 8001\nmetrics_port = 8002').replace(a, `${a}has_left = true\n`);
    const top = mkdtempSync(join(directory, 'changed-'));
    writeFileSync(join(top, 'spec.json'), read(written.top, 'spec.json'));
    const { status, stderr, folders } = newChain(`${changed}${late}joins_later = true\n`, top);
    assert.equal(status, 0, stderr);
    assert.ok(!folders.has('Bank A'));
    const flags = flagsOf(folders.get('Gate'));
    assert.deepEqual(valuesOf(flags, 'reserved-nodes').map((address) => basename(address)), [b, c, late].map(peerOf));
    const values = ['trusted-validator', 'public-rpc', 'rpc-port', 'prometheus-port'].flatMap((name) => valuesOf(flags, name));
    assert.deepEqual(values, [account('late').address, '127.0.0.1:8000', '8001', '8002']);
    assert.ok(!flags.includes('--allow-private-ip'));

    writeFileSync(join(folders.get('Gate'), 'spec.json'), '{}');
    assert.match(newChain(text, top).stderr, /gate\/spec\.json exists and differs/);
    assert.deepEqual(flagsOf(folders.get('Gate')), flags);
  });

  it('keeps any name as text', () => {
    const names = [
      '../../up',
      '..',
      '--rpc-external',
      '"; touch made; $(touch made) `touch made` ${HOME} %h \\',
      'one\nFAIRLANE_FLAGS="--unsafe-rpc-external"\n[[validators]]',
      'a: {b} #c \u001b[2J\u007f\u0085\u2028\uffff &d',
      '東京 Bänk 🏦',
      'UP',
      'x'.repeat(128),
    ];
    const entries = names.map((name, i) => validator(`odd-${i}`, `--name=${name}`, '--host', `192.0.2.9:${31_000 + 4 * i}`));
    const { status, stdout, stderr, top, folders } = newChain(HEAD + entries.join('') + rpcNode('gate', '/', '192.0.2.8', names[4]));
    assert.equal(status, 0, stderr);
    assert.ok(!stdout.includes('\u001b'));
    assert.deepEqual(json(top, 'spec.json').properties.validatorNames, Object.fromEntries(names.map((name, i) => [account(`odd-${i}`).address, name])));
    assert.deepEqual([...folders.keys()], [...names, '/']);
    assert.deepEqual([0, 1, 2, 6, 7, 9].map((i) => [...folders.values()][i]), ['up', 'node', 'rpc-external', '東京-bänk', 'up-2', 'node-2'].map((name) => join(top, 'deploy', name)));
    for (const folder of folders.values()) {
      const flags = flagsOf(folder);
      for (const flag of flags) assert.match(flag, /^--[a-z-]+(=[\p{L}\d/.:-]+)?$/u);
      const asShellReads = execFileSync('sh', ['-c', '. ./fairlane.env && printf "%s\\n" $FAIRLANE_FLAGS'], { cwd: folder, encoding: 'utf8' });
      assert.deepEqual([asShellReads.trimEnd().split('\n'), readdirSync(folder).toSorted()], [flags, FILES]);
    }
    const config = join(folders.get('UP'), 'prometheus.yml');
    assert.deepEqual(json(config).scrape_configs[0].static_configs.map(({ labels }) => labels.instance), names);
    const PATH = `${process.env.PATH}:${process.env.CARGO_TARGET_DIR}/tools`;
    assert.match(execFileSync('promtool', ['check', 'config', config], { encoding: 'utf8', env: { PATH } }), /SUCCESS: \d+ rules found/);
  });

  it('names the wrong line, and writes nothing', () => {
    const lineOf = (file, part) => file.slice(0, file.indexOf(part)).split('\n').length;
    const [hostOfA, hostOfB, hostOfGate] = ['"a.example.com:30333"', '"192.0.2.2:30400"', '"192.0.2.2:30333"'];
    const trusted = '["Bank B", "Bank A"]';
    const many = Array.from({ length: 128 }, (_, i) => gate.replace(hostOfGate, `"n${i}.example.com"`).replace('"Gate"', `"${i}"`));
    const base58 = '123456789ABCDEFG';
    const crowd = many.map((entry, i) => entry.replace(/(?<=peer_id = "\w{48})\w{4}/, `zz${base58[i >> 4]}${base58[i & 15]}`)).join('');
    // What is replaced, by what, the message, and what is on the wrong line if that is not the replacement.
    const cases = [
      ...['""', '"a b"', '"http://b.example.com"', '"192.0.2.256"', '"b..example.com"', '"b$HOME"'].map((host) => [hostOfB, host, 'a host is a DNS name']),
      ...['80', '65535', '70000', 'x'].map((port) => [hostOfB, `"192.0.2.2:${port}"`, 'a port must be from 1024 to 65532']),
      [hostOfB, '"0.0.0.0"', 'a host is the address at which'],
      [hostOfB, '"localhost"', `this node and the one on line ${lineOf(text, hostOfA)} cannot reach each other`],
      [hostOfGate, '"192.0.2.2:30401"', `the node on line ${lineOf(text, hostOfB)} uses port 30401 too`],
      [hostOfB, `${hostOfB}\nrpc_port = 30400`, 'this node would use port 30400 twice'],
      [hostOfB, `${hostOfB}\nmetrics_port = 0`, 'metrics_port must be from', 'metrics_port'],
      [`host = ${hostOfB}\n`, '', "--deploy needs this validator's host", account('b').address],
      [peerOf(b), peerOf(b).slice(0, -1), 'peer_id must be the one that keygen printed'],
      [peerOf(b), peerOf(a), `the node on line ${lineOf(text, hostOfA)} has the same peer_id`, hostOfB],
      ['"Gate"', '" Bank A"', `the node on line ${lineOf(text, '"Bank A"')} has the same name`],
      ['"Gate"', `"${'x'.repeat(129)}"`, "a node's name has 1 to 128 bytes"],
      [trusted, '["Bank C"]', 'no current validator has the name "Bank C"'],
      [b, `${b}has_left = true\n`, 'no current validator has the name "Bank B"', trusted],
      [trusted, '[]', 'an RPC node needs a name in trusted_validators', '"Gate"'],
      [trusted, `${trusted}\npublic_rpc = "9945"`, 'public_rpc has the form', 'public_rpc'],
      [gate, crowd, 'a deployment has at most 128 nodes', 'n125.example.com'],
    ];
    for (const [from, to, message, culprit = to] of cases) {
      const file = text.replace(from, () => to);
      const { status, stderr, top } = newChain(file);
      assert.ok(stderr.includes(`chain.toml: line ${lineOf(file, culprit)}: ${message}`), `${message}: ${stderr}`);
      assert.deepEqual([status, readdirSync(top)], [1, ['chain.toml']]);
    }
  });
});

it('a deployed network takes a transfer at its public port, and keeps out a node that it does not list', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validator, rpcNode, newChain } = commandsIn(network.directory);
  const base = (id) => join(network.directory, id);
  const listed = HEAD + validator('a', '--name', 'a.b@Bänk', '--host', await freeHost()) + rpcNode('gate', 'Gate', await freeHost(), 'a.b@Bänk');
  const { folders } = newChain(listed);
  // Anyone who has the chain's file can add an entry to a copy.
  const own = newChain(listed + rpcNode('stranger', 'Stranger', await freeHost(), 'a.b@Bänk')).folders.get('Stranger');
  const [a, gate] = await startDeployed(network, [[folders.get('a.b@Bänk'), base('a')], [folders.get('Gate'), base('gate')]]);
  const stranger = await deployed(network, own, base('stranger')).start();

  const api = await connect(gate.publicUrl);
  try {
    const receiver = account('Receiver');
    const transfer = api.tx.balances.transferKeepAlive(receiver.address, UNIT);
    await send(transfer, alice);
    assert.equal(await balanceOf(api, receiver), UNIT);
    assert.equal((await a.rpc('fairlane_receipt', transfer.hash.toHex())).stamps.length, 1);
    await assert.rejects(api.rpc.author.rotateKeys(), /unsafe/);
  } finally {
    await api.disconnect();
  }
  assert.deepEqual((await gate.rpc('system_properties')).validatorNames, { [account('a').address]: 'a.b@Bänk' });
  for (const { targets } of json(gate.folder, 'prometheus.yml').scrape_configs[0].static_configs) {
    assert.match(await (await fetch(`http://${targets[0]}/metrics`)).text(), /^fairlane_stalled/m);
  }

  await a.untilFinalized((await a.best()) + 6);
  assert.deepEqual([await stranger.best(), (await a.rpc('system_health')).peers], [0, 1]);
  // Only the list kept it out.
  await a.rpc('system_addReservedPeer', `${stranger.listen}/p2p/${await stranger.rpc('system_localPeerId')}`);
  await until('the listed node to sync', () => stranger.best());
});
