// fairlane-admin, with a 2-of-3 admin on one node. It runs the commands of docs/governing.md too.
import { Keyring } from '@polkadot/api';
import { blake2AsHex, createKeyMulti, encodeAddress, mnemonicGenerate, sortAddresses } from '@polkadot/util-crypto';
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { admin, followAdmin, hashIn, keyFile, TOOL } from './lib/admin.mjs';
import { blocksOf } from './lib/guides.mjs';
import { Network } from './lib/network.mjs';
import { fairlane } from './lib/node.mjs';
import { account, alice, bob, charlie, dave, eve, ferdie, send, UNIT } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';
import { builtRuntime } from './lib/wasm.mjs';

const signatories = [charlie, alice, bob].map(({ address }) => address);
const multisig = encodeAddress(createKeyMulti(signatories, 2));
const blocks = blocksOf('docs/governing.md');
const [REFUSED, BAD_INPUT, NO_ANSWER] = [1, 2, 3];

const fails = (promise, status, message) => assert.rejects(promise, { status, message });

describe("the admin's tool", () => {
  const network = new Network();
  const { directory } = network;
  const path = (name) => join(directory, name);
  let node, api, oldest, written = 0;

  const run = (args, as, options) => admin(args, { node, as, cwd: directory, ...options });
  const propose = (action, as = 'Alice') => run(['propose', ...action, '--signatories', `${signatories}`], as);
  const standingOf = async ({ address }) => `${(await api.query.members.records(address)).unwrap().standing}`;

  /** Runs the guide's commands that have `words`, after those that name the node and the signatories. */
  function follow(words, as, variables) {
    const [exports] = blocks[0].split('\n');
    const [FIRST, SECOND, THIRD] = signatories;
    const all = { URL: node.url, FIRST, SECOND, THIRD, KEY: keyFile(directory, as), ...variables };
    return followAdmin(`${exports}\n${blocks.find((code) => code.includes(words))}`, all, directory);
  }

  function file(content) {
    const name = path(`file-${written++}`);
    writeFileSync(name, content);
    return name;
  }

  /** A request with which `signer` would propose `action`. */
  async function prepared(action, signer = alice, ...more) {
    const name = path(`file-${written++}`);
    await run(['propose', ...action, '--signatories', `${signatories}`, '--prepare', name, '--signer', signer.address, ...more]);
    return JSON.parse(readFileSync(name, 'utf8'));
  }

  async function signed(request, key = '//Alice') {
    const name = path(`file-${written++}`);
    return { name, shown: await admin(['sign', file(JSON.stringify(request)), name, '--key', file(key), '--yes']) };
  }

  before(async () => {
    const genesis = { sudo: { key: multisig }, slotLength: { millis: 250 } };
    [node] = (await network.start({ chain: 'dev', count: 1, genesis, flags: ['--state-pruning', '160'] })).validators;
    ({ api } = node);
    oldest = await propose(['reopen-lane', '0'], 'Charlie');
  });
  after(() => network.stop());

  it('shows a proposal, and executes it with the second approval', async () => {
    const HASH = hashIn(await follow('admit "$MEMBER"', 'Alice', { MEMBER: eve.address }));
    assert.equal(HASH, api.tx.sudo.sudo(api.tx.members.admit(eve.address)).method.hash.toHex());
    await Promise.all([
      fails(propose(['admit', eve.address], 'Bob'), REFUSED, new RegExp(`proposed already. Approve ${HASH}`)),
      fails(run(['approve', HASH], 'Alice'), REFUSED, /has approved this already/),
      fails(run(['approve', HASH], 'Dave'), REFUSED, /is no signatory/),
      fails(run(['approve', HASH, 'admit', dave.address], 'Bob'), REFUSED, /is not that action/),
      fails(run(['approve', HASH, '--key', keyFile(directory, 'Bob')]), BAD_INPUT, /nothing was signed.*--yes/),
      fails(run(['cancel', HASH], 'Bob'), REFUSED, /only its proposer/),
    ]);

    const printed = await follow('fairlane-admin list', 'Bob', { HASH });
    assert.ok(printed.includes(`Approvals: 1 of 2, by ${alice.address}\nCall: sudo.sudo\n  call: members.admit\n    who: ${eve.address}\n`), printed);
    assert.match(printed, /approval 2 of 2 .* executes it\.\n.*\nExecuted in block \d+\.\n$/);
    assert.equal(await standingOf(eve), 'Active');
  });

  it("refuses signatories that do not give the sudo key, and a stranger's key", async () => {
    await Promise.all([
      fails(run(['propose', 'admit', dave.address, '--signatories', `${alice.address},${bob.address}`], 'Alice'), REFUSED, new RegExp(`sudo key, ${multisig}`)),
      fails(run(['propose', 'admit', dave.address], 'Alice'), REFUSED, /neither the sudo key nor the registrar.*--signatories/),
      fails(propose(['force-validators']), REFUSED, /finality has not stalled/),
    ]);
  });

  it("shows an upgrade's size and hash, and fails when the call inside does", async () => {
    const code = builtRuntime('fairlane_runtime.compact.compressed.wasm');
    const hash = hashIn(await propose(['upgrade', file(code)]));
    const shown = await run(['show', hash, 'upgrade', file(code)]);
    assert.ok(shown.includes(`code: ${code.length.toLocaleString('en')} bytes with the BLAKE2-256 hash ${blake2AsHex(code)}\n`), shown);
    await fails(run(['approve', hash], 'Charlie'), REFUSED, /the call failed in block \d+: system\.SpecVersionNeedsToIncrease/);
  });

  it('approves no bare hash without its action, and fails when the multisig cannot make the call', async () => {
    const call = api.tx.balances.transferKeepAlive(dave.address, UNIT).method;
    const others = sortAddresses([bob.address, charlie.address]);
    await send(api.tx.multisig.approveAsMulti(2, others, null, call.hash, { refTime: 0, proofSize: 0 }), alice);
    await fails(run(['approve', `${call.hash}`], 'Bob'), REFUSED, /only the proposal's hash/);
    const action = ['as-admin', 'balances.transferKeepAlive', dave.address, `${UNIT}`];
    await fails(run(['approve', `${call.hash}`, ...action], 'Bob'), REFUSED, /the call failed in block \d+: (token\.FundsUnavailable|arithmetic\.Underflow)\. \w/);
  });

  it('changes prices, closes the chain, and lets a registrar act alone', async () => {
    const proposals = await Promise.all([
      follow('propose prices', 'Alice'),
      follow('$ACCOUNTS', 'Bob', { ACCOUNTS: [alice, bob, dave].map(({ address }) => address).join(' ') }),
      propose(['registrar', ferdie.address], 'Charlie'),
    ]);
    await Promise.all(['Bob', 'Charlie', 'Alice'].map((as, index) => run(['approve', hashIn(proposals[index])], as)));
    await run(['approve', hashIn(await follow('propose terms', 'Alice'))], 'Charlie');
    const [status] = await Promise.all([
      follow('status', 'Alice'),
      run(['propose', 'suspend', dave.address], 'Ferdie'),
      fails(run(['propose', 'terms', 'fees=true'], 'Ferdie'), REFUSED, /registrar can only/),
      fails(propose(['terms', 'members_only=false']), BAD_INPUT, /fees=false needs members_only=true/),
      fails(propose(['prices', 'per_second=1,5']), BAD_INPUT, /per_second must be a number of tokens/),
    ]);
    assert.ok(status.includes(`Registrar: ${ferdie.address}\nTerms: members_only=true admin_makes_markets=true fees=false megabytes_per_day=32\n`), status);
    assert.match(status, /^Prices: per_second=2 per_megabyte=1 existential_deposit=0.001 storage_deposit=0.5 \(in FAIR\)$/m);
    const listed = (await run(['members'])).trim().split('\n');
    assert.deepEqual(listed.sort(), [...[alice, bob, eve, ferdie].map(({ address }) => `${address} active`), `${dave.address} suspended`].sort());
  });

  it('signs offline for the chain only what the true metadata shows', async () => {
    const request = await prepared(['expel', eve.address], alice, '--no-expiry');
    // A false request calls the expulsion an admission.
    const [expel, admit] = ['expel', 'admit'].map((name) => Buffer.from(`\x14${name}`).toString('hex'));
    const [forged, honest] = await Promise.all([signed({ ...request, metadata: request.metadata.replace(expel, admit) }), signed(request)]);
    assert.match(forged.shown, /members\.admit/);
    assert.match(honest.shown, /Valid: until that nonce is used[^]*members\.expel/);
    await fails(run(['submit', forged.name]), REFUSED, /1010: .*bad signature/);

    const hash = hashIn(await run(['submit', honest.name]));
    await fails(run(['submit', honest.name]), REFUSED, /its nonce is used/);
    assert.match(await run(['cancel', hash], 'Alice'), /^Cancelled in block/m);
    await fails(run(['show', hash]), REFUSED, /no open proposal/);
    assert.equal(await standingOf(eve), 'Active');
  });

  it('takes a key in each form, never prints it, and lets no text steer the terminal', async () => {
    const request = await prepared(['as-root', 'system.remark', 'a\u001b[2J\nCall: none']);
    assert.equal(request.period, api.consts.system.blockHashCount.toNumber());
    const phrase = mnemonicGenerate();
    const { address } = new Keyring({ type: 'sr25519' }).addFromUri(phrase);
    const json = fairlane('key', 'generate', '--output-type', 'json', '--scheme', 'ed25519');
    const [{ shown }] = await Promise.all([
      signed({ ...request, signer: address }, ` ${phrase.toUpperCase().replaceAll(' ', '\r\n')}\r\n`),
      signed({ ...request, signer: JSON.parse(json).ss58Address }, Buffer.from(`\ufeff${json}`, 'utf16le')),
      fails(signed(request, phrase), BAD_INPUT, new RegExp(`the key is that of ${address}`)),
      fails(signed(request, phrase.replace(/\w+$/, 'xyzzy')), BAD_INPUT, /^error: the secret is no valid phrase[^]*nothing else\n$/),
      fails(signed(request, json.slice(0, -5)), BAD_INPUT, /^error: the file of --key is not valid JSON\n$/),
      fails(run(['propose', 'disable-ordering', '--key', phrase]), BAD_INPUT, /^error: cannot read the file of --key: no such file or folder\n$/),
      fails(signed({ ...request, call: `${request.call}00` }), REFUSED, /does not decode/),
      fails(signed({ ...request, nonce: -1 }), BAD_INPUT, /"nonce" is missing or wrong/),
      fails(signed({ ...request, signer: '\u001b[2J\n\u202e' }), BAD_INPUT, /^error: "\\u\{1b\}\[2J\\u\{a\}\\u\{202e\}" is not an account's address\n$/),
    ]);
    assert.match(shown, /remark: 0x611b5b324a0a/);
  });

  it('asks on a terminal, and does not echo the secret', async () => {
    const request = file(JSON.stringify({ ...(await prepared(['enable-ordering'])), signer: account('Hidden').address }));
    async function converse(output, answers) {
      const child = spawn('script', ['--quiet', '--return', '--command', `"${process.execPath}" "${TOOL}" sign "${request}" "${output}"`, '/dev/null']);
      let screen = '';
      child.stdout.on('data', (text) => (screen += text));
      const closed = once(child, 'close');
      for (const [question, answer] of answers) {
        await until(question, () => screen.includes(question));
        child.stdin.write(`${answer}\r`);
      }
      const [status] = await eventually('its end', closed);
      return [status, existsSync(output), screen.includes('Hidden')];
    }
    const endings = await Promise.all([converse(path('agreed'), [['[y/N]', 'y'], ['Secret phrase', '//Hidden']]), converse(path('declined'), [['[y/N]', '']])]);
    assert.deepEqual(endings, [[0, true, false], [REFUSED, false, false]]);
  });

  it('names a bad argument, and a node that hangs up', async (t) => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    t.after(() => server.close());
    await once(server, 'listening');
    await Promise.all([
      fails(admin(['list', '--url', `ws://127.0.0.1:${server.address().port}`]), NO_ANSWER, /no connection to the node/),
      fails(propose(['admit', `${eve.address.slice(0, -1)}x`]), BAD_INPUT, /is not an account's address/),
      fails(propose(['upgrade', file('text')]), BAD_INPUT, /is not a Wasm runtime/),
      fails(propose(['upgrade', file(Buffer.alloc(4 << 20))]), BAD_INPUT, /has more than 3,860,000 bytes/),
      fails(run(['approve', '0x1234'], 'Bob'), BAD_INPUT, /is not a proposal's hash/),
    ]);
  });

  it("reads a proposal's call from a block whose state is pruned", async () => {
    const block = await node.rpc('chain_getBlockHash', Number(oldest.match(/in block (\d+)/)[1]));
    await until('pruning', () => node.rpc('state_getStorage', api.query.system.number.key(), block).then(() => false, () => true));
    await assert.rejects(run(['approve', hashIn(oldest)], 'Bob'), { status: REFUSED, message: /microblocks\.NotClosed/, stdout: /microblocks\.reopen\s+lane: 0\n/ });
    assert.equal(await run(['list']), 'No proposal is open.\n');
  });
});
