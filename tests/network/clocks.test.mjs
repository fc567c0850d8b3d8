// A clock that is wrong when a validator first boots.
import { it } from 'node:test';
import { clockOf } from './lib/clock.mjs';
import { Network } from './lib/network.mjs';
import { startAll, stopAll, transfer } from './lib/restores.mjs';
import { until } from './lib/wait.mjs';

it('a validator that first booted 8 hours ahead signs once its clock is set', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start({ count: 3 });
  const before = await network.untilSigning();
  const late = await network.create('dave', ['--dave']);
  const setClock = clockOf(late, '+8h');
  await late.start();
  await until('its journal', () => /Lane 3 opens/.test(late.log()));
  await stopAll([late]);

  setClock('+0');
  await startAll([late]);
  await network.untilSigning([...validators, late], before);
  // The chain now needs it.
  await stopAll([validators[1]]);
  await transfer(late);
});
