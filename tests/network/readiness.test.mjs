// A change of validators that would stop the chain waits, or is refused.
import { u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { it } from 'node:test';
import { keygen } from './lib/keys.mjs';
import { Network } from './lib/network.mjs';
import { fairlane } from './lib/node.mjs';
import { alice, bob, charlie, dave, eve, orderingEvents, send, sudo, UNIT } from './lib/transactions.mjs';

const transfer = ({ api }) => send(api.tx.balances.transferKeepAlive(charlie.address, UNIT), eve);
const seated = async ({ api }) => (await api.query.session.validators()).map(String);

it('a validator or a key takes effect only once a node of its own runs with it', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start({ chain: 'dev', count: 1 });
  const [first] = network.validators;
  const { api } = first;
  const { id } = JSON.parse(fairlane('export-chain-spec', '--chain', 'dev'));
  const late = await network.create('late', ['--validator']);
  const borrowed = await first.rpc('author_rotateKeysWithOwner', u8aToHex(dave.publicKey));
  await Promise.all([
    send(api.tx.session.setKeys(...keygen(late.base, id, bob)), bob),
    // These are in the first validator's own keystore, and the next in no node's.
    send(api.tx.session.setKeys(borrowed.keys, borrowed.proof), dave),
    send(api.tx.session.setKeys(...keygen(join(network.directory, 'lost'), id, alice)), alice),
  ]);
  for (const { address } of [bob, dave]) await sudo(api, api.tx.validatorSet.addValidator(address));
  await first.untilFinalized((await first.best()) + 14);
  await transfer(first);
  assert.deepEqual([await seated(first), (await first.rpc('fairlane_status')).set], [[alice.address], 0]);
  await sudo(api, api.tx.validatorSet.removeValidator(dave.address));

  await late.start();
  await network.untilSigning([first, late], 1);
  await transfer(late);
  assert.deepEqual(await seated(late), [alice.address, bob.address]);
  assert.deepEqual(new Set((await orderingEvents(first, 1, 'rollCall')).map(({ who }) => who)), new Set([bob.address]));
});

it('a genesis with fair ordering needs lane keys, and one without sessions takes no validator', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await assert.rejects(network.start({ chain: 'dev', count: 1, genesis: { microblocks: { keys: [] } } }), /no lane keys/);

  await network.start({ chain: 'dev', count: 1, fair: false, genesis: { microblocks: { keys: [] }, fairOrdering: { enabled: false } } });
  const { api } = network.validators[0];
  await assert.rejects(sudo(api, api.tx.validatorSet.addValidator(bob.address)), /NoSessions/);
});
