// The procedure for lost validators works whatever the admin has tried before.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Network } from '../lib/network.mjs';
import { recover } from '../lib/recovery.mjs';
import { alice, bob, charlie, dave, eve, send, UNIT } from '../lib/transactions.mjs';
import { until } from '../lib/wait.mjs';

it('one validator of four recovers the chain, after a restart and with fair ordering switched off in vain', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  await network.start({ count: 3, flags: ['--force-authoring'] });
  const [first, ...rest] = network.validators;
  await Promise.all([first, ...rest].map((node) => node.stop()));
  const { api } = await first.start();
  await api.tx.sudo.sudo(api.tx.fairOrdering.disable()).signAndSend(alice);
  await until('stock ordering in the best block', async () => (await api.query.fairOrdering.currentMode()).isStock);

  await recover(first, [bob, charlie, dave]);
  await until('finality', () => first.log().includes('Fair ordering is off'));
  await send(api.tx.balances.transferKeepAlive(bob.address, UNIT), eve);
  assert.deepEqual((await api.query.session.validators()).map(String), [alice.address]);
});
