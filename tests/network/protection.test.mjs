// What operators set and see of the guarantee No reaction, on loopback.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { Network } from './lib/network.mjs';
import { fairlane, freePorts } from './lib/node.mjs';
import { noReaction, untilProblem, untilProtected } from './lib/protection.mjs';
import { journalReader, RACERS } from './lib/rivals.mjs';
import { account } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const HEALTHY = { holds: true, delayBoundMillis: 125, clockAllowanceMillis: 20, problems: [] };
const WARNING = /WARN .*No reaction does not hold/;
const ALL_CLEAR = /INFO .*No reaction holds again/;
/** Twice what a node may take to log a change. */
const LOG_PATIENCE_MS = 30_000;

/** Waits until `pattern` is the last thing that `node` has logged on the guarantee. */
function untilLogged(node, pattern) {
  const last = () => node.log().split('\n').findLast((line) => WARNING.test(line) || ALL_CLEAR.test(line));
  return until(`${node.name} to log ${pattern}`, () => pattern.test(last() ?? ''), LOG_PATIENCE_MS);
}

it("the chain's file sets the bound and the allowance", (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const [file, spec] = ['chain.toml', 'spec.json'].map((name) => join(network.directory, name));
  const { address } = account('Operator');
  writeFileSync(file, [
    'name = "Terms"\nid = "terms"\nkind = "local"',
    '[token]\nsymbol = "TRM"',
    `[admin]\naccount = "${address}"`,
    '[ordering]\ndelay_bound_millis = 60\nclock_allowance_millis = 7',
    `[[balances]]\naccount = "${address}"\namount = 1000`,
    fairlane('keygen', '--base-path', network.directory, '--chain-id', 'terms', '--account', address),
  ].join('\n'));
  fairlane('new-chain', file, '--output', spec);
  const { properties } = JSON.parse(readFileSync(spec, 'utf8'));
  assert.deepEqual([properties.fairlaneDelayBoundMillis, properties.fairlaneClockAllowanceMillis], [60, 7]);
});

describe('four validators', () => {
  const network = new Network();
  const { validators } = network;
  let first, odd, gateway, metricsPort;

  before(async () => {
    metricsPort = await freePorts();
    await network.start({ endowed: RACERS, flags: (index) => (index ? [] : ['--prometheus-port', `${metricsPort}`]) });
    [first, , odd] = validators;
  });
  after(() => network.stop());

  function untilGauge(value) {
    const metrics = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    return until(`the gauge to be ${value}`, async () => new RegExp(`^fairlane_no_reaction(\\{.*\\})? ${value}$`, 'm').test(await metrics()), LOG_PATIENCE_MS);
  }

  /** The first validator blames the odd one for `reason`, by all three means. */
  async function assertBlamed(reason) {
    assert.equal((await untilProblem(first, reason, [2])).holds, false);
    await Promise.all([untilGauge(0), untilLogged(first, WARNING)]);
  }

  async function restartOdd({ env, chain = network.chain } = {}) {
    await odd.stop('SIGTERM');
    odd.env = env;
    odd.flags[odd.flags.indexOf('--chain') + 1] = chain;
    await odd.start();
  }

  it('say that the guarantee holds, and warn of nothing', async () => {
    assert.deepEqual(await untilProtected(validators), validators.map(() => HEALTHY));
    await untilGauge(1);
    assert.deepEqual(network.warnings(), []);
  });

  it('leave a node that trusts none of them unprotected, which says so at its start', async () => {
    const node = await network.join('trustless');
    assert.match(node.log(), /--trusted-validator/);
    assert.equal((await untilProblem(node, 'noEntry', [null])).holds, false);
    await node.stop();
  });

  it("let no other validator's operator ahead of what is sent through a node that trusts one", async () => {
    const { lanes } = await first.rpc('fairlane_status');
    gateway = await network.join('gateway', ['--trusted-validator', lanes[3].key]);
    await network.untilLinked(gateway, 4);
    await untilProtected([gateway]);
    assert.deepEqual(await journalReader(validators, 10, gateway), []);
  });

  it('report a peer that has stopped, until it is back', async () => {
    odd.process.kill('SIGSTOP');
    try {
      await assertBlamed('slow');
      assert.deepEqual((await noReaction(first)).problems, [{ lane: 2, reason: 'slow' }]);
    } finally {
      odd.process.kill('SIGCONT');
    }
    await Promise.all([untilProtected(validators), untilGauge(1), untilLogged(first, ALL_CLEAR)]);
  });

  it('report a clock that is 100 ms off, and so does its owner', async () => {
    const library = execFileSync('faketime', ['now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' }).trim();
    await restartOdd({ env: { LD_PRELOAD: library, FAKETIME: '+0.1', FAKETIME_DONT_FAKE_MONOTONIC: '1' } });
    await assertBlamed('clock');
    assert.equal((await untilProblem(odd, 'clock')).holds, false);
    await untilLogged(odd, WARNING);
  });

  it('report a peer whose spec has another bound, until it has theirs', async () => {
    const spec = JSON.parse(readFileSync(network.chain, 'utf8'));
    const chain = join(network.directory, 'other-bound.json');
    writeFileSync(chain, JSON.stringify({ ...spec, properties: { ...spec.properties, fairlaneDelayBoundMillis: 100 } }));
    try {
      await restartOdd({ chain });
      await assertBlamed('terms');
      assert.equal((await noReaction(odd)).delayBoundMillis, 100);
    } finally {
      await restartOdd();
    }
    await untilProtected([...validators, gateway]);
  });
});
