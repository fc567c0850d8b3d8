// What operators set and see of the guarantee No reaction, on loopback.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { doctor } from './lib/health.mjs';
import { Network } from './lib/network.mjs';
import { fairlane, freePorts } from './lib/node.mjs';
import { noReaction, untilProblem, untilProtected, untilRaceNote } from './lib/protection.mjs';
import { journalReader, RACERS } from './lib/rivals.mjs';
import { account } from './lib/transactions.mjs';
import { until } from './lib/wait.mjs';

const HEALTHY = { holds: true, delayBoundMillis: 125, clockAllowanceMillis: 20, problems: [] };
const WARNING = /WARN .*A close race may go to the later transaction/;
const ALL_CLEAR = /INFO .*Links and clocks allow fair races again/;
/** Twice what a node may take to log a change. */
const LOG_PATIENCE_MS = 30_000;

/** Waits until `pattern` is the last thing that `node` has logged on races. */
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

  function untilGauge(value, port = metricsPort) {
    const metrics = async () => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    return until(`the gauge to be ${value}`, async () => new RegExp(`^fairlane_no_reaction(\\{.*\\})? ${value}$`, 'm').test(await metrics()), LOG_PATIENCE_MS);
  }

  /** `node` warns of races for `cause`, in its log and through the doctor, and the guarantee holds all the same. */
  async function assertWarnsOfRaces(node, cause) {
    await untilLogged(node, new RegExp(`${WARNING.source}.*${cause.source}`));
    assert.equal((await untilRaceNote(node, cause)).state, 'note');
    assert.deepEqual([(await doctor(node.url)).checks.reaction, await noReaction(node)], [undefined, HEALTHY]);
    await untilGauge(1);
  }

  async function restartOdd(env) {
    await odd.stop('SIGTERM');
    odd.env = env;
    await odd.start();
  }

  it('say that the guarantee holds, and warn of nothing', async () => {
    assert.deepEqual(await untilProtected(validators), validators.map(() => HEALTHY));
    await untilGauge(1);
    assert.deepEqual(network.warnings(), []);
  });

  it('leave a node that trusts none of them unprotected, which says so at its start', async () => {
    const port = await freePorts();
    const node = await network.join('trustless', ['--prometheus-port', `${port}`]);
    assert.match(node.log(), /--trusted-validator/);
    assert.equal((await untilProblem(node, 'noEntry')).holds, false);
    await untilGauge(0, port);
    await node.stop();
  });

  it("let no other validator's operator ahead of what is sent through a node that trusts one", async () => {
    const { lanes } = await first.rpc('fairlane_status');
    gateway = await network.join('gateway', ['--trusted-validator', lanes[3].key]);
    await network.untilLinked(gateway, 4);
    await untilProtected([gateway]);
    assert.deepEqual(await journalReader(validators, 10, gateway), []);
  });

  it('keep the guarantee while a peer has stopped, and warn of races until it is back', async () => {
    odd.process.kill('SIGSTOP');
    try {
      await assertWarnsOfRaces(first, /lane 2 does not answer/);
    } finally {
      odd.process.kill('SIGCONT');
    }
    await untilLogged(first, ALL_CLEAR);
    await until('the note to go', async () => (await first.rpc('fairlane_health')).checks.every(({ name }) => name !== 'races'), 5000);
  });

  it('keep the guarantee with a clock that is 100 ms off, and warn of races, as its owner does', async () => {
    const library = execFileSync('faketime', ['now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' }).trim();
    try {
      await restartOdd({ LD_PRELOAD: library, FAKETIME: '+0.1', FAKETIME_DONT_FAKE_MONOTONIC: '1' });
      await assertWarnsOfRaces(first, /lane 2 has a clock/);
      await assertWarnsOfRaces(odd, /has a clock/);
    } finally {
      await restartOdd();
    }
    await untilLogged(first, ALL_CLEAR);
    await untilProtected([...validators, gateway]);
  });
});
