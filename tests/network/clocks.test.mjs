// Clocks that were hours wrong, and were then set.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { setsOf, startAll, stopAll, transfer } from './lib/restores.mjs';
import { eve, sign } from './lib/transactions.mjs';
import { eventually, until } from './lib/wait.mjs';

const HOUR_MICROS = 3600e6;

describe('a clock that was 8 hours ahead', () => {
  const network = new Network();
  let validators, first, last;

  /** Gives `node` a clock of its own from its next start on. Returns a function that sets it. */
  function clockOf(node, offset) {
    const file = `${node.base}.clock`;
    const library = execFileSync('faketime', ['now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' }).trim();
    node.env = { LD_PRELOAD: library, FAKETIME_TIMESTAMP_FILE: file, FAKETIME_CACHE_DURATION: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1' };
    const set = (to) => {
      writeFileSync(`${file}.new`, to);
      renameSync(`${file}.new`, file);
    };
    set(offset);
    return set;
  }

  let setClock;
  before(async () => {
    ({ validators } = await network.start({ count: 3, genesis: { slotLength: { millis: 500 } } }));
    [first] = validators;
    last = await network.create('dave', ['--dave']);
    setClock = clockOf(last, '+8h');
  });
  after(() => network.stop());

  it('at the first boot does not keep its validator from signing', async () => {
    await last.start();
    await until('its journal', () => /Set 0 began|Lane 3 opens/.test(last.log()));
    await stopAll([last]);
    assert.deepEqual(setsOf(last), []);
    setClock('+0');
    await startAll([last]);
    validators.push(last);
    await network.untilSigning(validators, 1);
    // The chain now needs it.
    await stopAll([validators[1]]);
    await transfer(last);
    await startAll([validators[1]]);
  });

  it('while its validator ran leaves no counter ahead, and no slot that it waits for', async () => {
    // Another validator, whose renewal is unspent.
    const node = validators[2];
    await stopAll([node]);
    const set = clockOf(node, '+0');
    await startAll([node]);
    const before = await network.untilSigning();
    const lead = async () => Number((await first.api.query.microblocks.heads())[2].next.toBigInt()) - Date.now() * 1000;

    set('+8h');
    await until('the wrong clock', () => /clock is \d{8} ms ahead/.test(node.log()));
    await first.submit(sign(first.api, first.api.tx.system.remark('early'), eve, 0).toHex());
    await until('its counter to run ahead', async () => (await lead()) > 7 * HOUR_MICROS);
    set('+0');
    // Only a block of its own can ask for the new set.
    await network.untilSigning(validators, before + 1);
    await stopAll([validators[1]]);
    await transfer(node);
    assert.ok(Math.abs(await lead()) < HOUR_MICROS);
  });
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
