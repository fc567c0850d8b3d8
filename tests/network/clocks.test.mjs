// A clock that is wrong when a validator first boots.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { clockOf } from './lib/clock.mjs';
import { Network } from './lib/network.mjs';
import { setsOf, startAll, stopAll, transfer } from './lib/restores.mjs';
import { eventually, until } from './lib/wait.mjs';

it('a validator that first booted 8 hours ahead signs once its clock is set', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const { validators } = await network.start({ count: 3 });
  const before = await network.untilSigning();
  const late = await network.create('dave', ['--dave']);
  const setClock = clockOf(late, '+8h');
  await late.start();
  await until('its journal', () => /Set \d+ began|Lane 3 opens/.test(late.log()));
  await stopAll([late]);
  assert.deepEqual(setsOf(late), []);

  setClock('+0');
  await startAll([late]);
  await network.untilSigning([...validators, late], before + 1);
  // The chain now needs it.
  await stopAll([validators[1]]);
  await transfer(late);
});

it('the systemd unit waits until the clock is synchronized', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const unit = readFileSync(new URL('../../packaging/fairlane.service', import.meta.url), 'utf8');
  const [, script] = unit.match(/^ExecStartPre=\/bin\/sh -c '(.*)'$/m);
  const answer = join(network.directory, 'answer');
  writeFileSync(answer, 'no\n');
  writeFileSync(join(network.directory, 'timedatectl'), `#!/bin/sh\ncat ${answer}\n`, { mode: 0o755 });
  const child = spawn('/bin/sh', ['-c', script], { env: { PATH: `${network.directory}:${process.env.PATH}` } });
  t.after(() => child.kill());
  const exited = once(child, 'exit');
  assert.match(`${await eventually('its message', once(child.stdout, 'data'))}`, /Waiting for a synchronized clock/);
  assert.equal(child.exitCode, null);
  writeFileSync(answer, 'yes\n');
  assert.deepEqual(await eventually('the wait to end', exited), [0, null]);
});
