// The example of a node on our library: BABE, GRANDPA, and validators from a list.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { untilProblems } from '../lib/health.mjs';
import { Network, trusting } from '../lib/network.mjs';
import { BIN, outputOf } from '../lib/node.mjs';
import { account, alice, bob, charlie, executed, ferdie, send, untilNonces } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

const binary = join(dirname(BIN), 'babe-node');
const SLOT_MILLIS = 1000;

describe('four BABE validators', () => {
  const network = new Network();
  let validators, first, last;
  before(async () => {
    ({ validators } = await network.start({ chain: 'local', binary }));
    [first, , , last] = validators;
  });
  after(() => network.stop());

  it('stay fair from a genesis with a list of accounts, and are healthy', async () => {
    await first.untilFinalized(5);
    const { mode, sealed, lanes } = await first.rpc('fairlane_status');
    assert.deepEqual([mode, sealed, lanes.filter(({ key, account }) => key && account).length], ['fair', true, 4]);
    await untilProblems(first, []);
    assert.match(outputOf(binary, 'doctor', '--url', first.url), /The node is healthy/);
  });

  it('execute a run of `nonce: -1` in order, with receipts and a clean audit', async () => {
    const [from, hashes] = [await first.finalized(), []];
    for (let index = 0; index < 20; index++) {
      hashes.push((await last.api.tx.system.remark(`${index}`).signAndSend(ferdie, { nonce: -1 })).toHex());
    }
    await untilNonces(first, [[ferdie, 20]]);
    assert.deepEqual(await executed(first, from), hashes);
    await until('the receipt', async () => (await first.rpc('fairlane_receipt', hashes[0])).state === 'executed');
    assert.equal(JSON.parse(outputOf(binary, 'audit', '--url', first.url, '--json')).executed, 20);
  });

  it('let a new node sync, and forward to a validator that it trusts', async () => {
    const node = await (await network.create('full', trusting(alice))).start(binary);
    await node.untilFinalized(await first.finalized());
    await send(node.api.tx.system.remark('forwarded'), bob);
    await node.stop();
  });

  it("renew the set for a lost journal, with the slot's number, which no history has used", async () => {
    await last.stop('SIGTERM');
    rmSync(dirname(last.journal), { recursive: true });
    outputOf(binary, 'revert', '--chain', network.chain, '--base-path', last.base);
    const slot = Math.floor(Date.now() / SLOT_MILLIS);
    await last.start(binary);
    await network.untilSigning(validators, slot);
    await send(last.api.tx.system.remark('renewed'), charlie);
    assert.doesNotMatch(validators.map((node) => node.log()).join(), /signed two headers/);
  });

  it('make their session keys for BABE', () => {
    const printed = outputOf(binary, 'keygen', '--base-path', join(network.directory, 'new'), '--chain-id', 'local', '--account', alice.address);
    assert.match(printed, /^babe = "0x\w{64}"$/m);
  });
});

it('the development chain executes a transaction', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators: [{ api }] } = await network.start({ chain: 'dev', count: 1, binary });
  const events = await send(api.tx.system.remarkWithEvent('alone'), bob);
  assert.ok(events.some(({ method }) => method === 'Remarked'));
});

const keys = (count) => Array.from({ length: count }, (_, index) => account(`key ${index}`).address);

for (const [name, genesis, lists] of [
  ['too few lane keys', { microblocks: { keys: keys(3) } }, /3 lane keys, 4 block authors, 4 GRANDPA voters, 4 accounts/],
  ['too many voters', { grandpa: { authorities: keys(5).map((key) => [key, 1]) } }, /4 lane keys, 4 block authors, 5 GRANDPA voters/],
  ['one author twice', { babe: { authorities: [0, 1, 2, 2].map((index) => [keys(3)[index], 1]) } }, /4 accounts in the runtime's list, 3 distinct ones/],
]) {
  it(`a fair genesis with ${name} does not start`, async (t) => {
    const network = new Network();
    t.after(() => network.stop());
    await assert.rejects(network.start({ chain: 'local', count: 1, binary, genesis }), lists);
  });
}
