// The `fairlane` binary on a chain whose accounts are Ethereum's 20 bytes.
import { Keyring } from '@polkadot/api';
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { operators, runtime } from '../../demo/chain.mjs';
import { audit } from '../lib/audit.mjs';
import { Network, trusting } from '../lib/network.mjs';
import { fairlane } from '../lib/node.mjs';
import { executed, send, untilNonces } from '../lib/transactions.mjs';

const keyring = new Keyring({ type: 'ethereum' });
const accounts = [1, 2, 3, 4, 5].map((byte) => keyring.addFromSeed(new Uint8Array(32).fill(byte)));
const [admin, , , , user] = accounts;

function writeSpec(directory) {
  const patch = {
    balances: { balances: accounts.map(({ address }) => [address, 1e15]) },
    session: { keys: operators.map(({ address: key }, index) => [accounts[index].address, accounts[index].address, { aura: key, grandpa: key }]) },
    sudo: { key: admin.address },
    microblocks: { keys: operators.map(({ address }) => address) },
    fairOrdering: { enabled: true },
  };
  const [file, genesis] = [join(directory, 'short.json'), { runtimeGenesis: { code: runtime('short'), patch } }];
  writeFileSync(file, JSON.stringify({ name: 'Short', id: 'short', chainType: 'Local', bootNodes: [], genesis }));
  writeFileSync(file, fairlane('export-chain-spec', '--chain', file, '--raw'));
  return file;
}

it('nonces, forwarding, keys and the audit work with accounts of 20 bytes', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators: [first] } = await network.start({ chain: writeSpec(network.directory), flags: ['--admin-account', admin.address] });
  const node = await network.join('full', trusting(admin));
  await network.untilLinked(node, 1);

  // The second node learns of the first one's pending transactions only by asking it.
  const [from, hashes] = [await first.finalized(), []];
  for (let index = 0; index < 12; index++) {
    const { api } = index % 3 === 2 ? node : first;
    const nonce = await api.rpc.system.accountNextIndex(user.address);
    assert.equal(nonce.toNumber(), index);
    const signed = await api.tx.system.remark(`${index}`).signAsync(user, { nonce });
    hashes.push(await first.submit(signed.toHex()));
  }
  await untilNonces(first, [[user, 12]]);
  assert.deepEqual(await executed(first, from), hashes);
  await send(node.api.tx.system.remark('forwarded'), user);
  await assert.rejects(first.rpc('system_accountNextIndex', operators[0].address), { code: -32602, data: 'the account has 32 bytes, and must have 20' });

  const printed = fairlane('keygen', '--lane-only', '--rotate', '--base-path', first.base, '--chain-id', 'short', '--account', admin.address);
  const events = await send(first.api.tx.microblocks.registerKey(...printed.match(/(?<=")0x\w+/g)), admin);
  assert.ok(events.some(({ method }) => method === 'KeyRegistered'));
  const { status, report } = audit(first);
  assert.deepEqual([status, report.executed], [0, 14]);
});
