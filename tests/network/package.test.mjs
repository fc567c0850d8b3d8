// The Debian package, unpacked outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { finalizeTransferOnDev } from './lib/installed.mjs';
import { Network } from './lib/network.mjs';
import { eventually } from './lib/wait.mjs';

describe('the package', () => {
  const network = new Network();
  const root = join(network.directory, 'root');
  const setting = (name) => readFileSync(join(root, 'lib/systemd/system/fairlane.service'), 'utf8').match(new RegExp(`^${name}=(.*)`, 'm'))[1];

  before(() => {
    const script = fileURLToPath(new URL('../../scripts/package', import.meta.url));
    const file = execFileSync(script, ['--no-build', network.directory], { encoding: 'utf8' }).trim().split('\n').at(-1);
    execFileSync('dpkg-deb', ['--raw-extract', file, root]);
  });
  after(() => network.stop());

  /**
   * A machine that is a folder. Its only commands are a few harmless ones and `stubs`, which are shell code
   * by name, and record their calls.
   */
  function machine(stubs, folders = []) {
    const top = mkdtempSync(join(network.directory, 'machine-'));
    const [bin, calls] = ['bin', 'calls'].map((name) => join(top, name));
    for (const folder of ['bin', ...folders]) mkdirSync(join(top, folder), { recursive: true });
    for (const name of ['grep', 'rm', 'sh', 'sleep', 'timeout']) {
      symlinkSync(execFileSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim(), join(bin, name));
    }
    const stub = (name, code) => writeFileSync(join(bin, name), `#!/bin/sh\necho "${name} $*" >>"${calls}"\n${code}\n`, { mode: 0o755 });
    for (const [name, code] of Object.entries(stubs)) stub(name, code);
    const env = { PATH: bin, TOP: top };

    /** Runs a maintainer script as dpkg does, with its paths moved into the folder. */
    function maintain(name, ...args) {
      const script = join(root, 'DEBIAN', name);
      assert.equal(statSync(script).mode & 0o777, 0o755);
      writeFileSync(join(top, name), readFileSync(script, 'utf8').replaceAll(/ \/(run|var|etc)\//g, ` ${top}/$1/`), { mode: 0o755 });
      writeFileSync(calls, '');
      const { status, stdout, stderr } = spawnSync(join(top, name), args, { env, encoding: 'utf8' });
      assert.deepEqual([status, stderr], [0, ''], `${name} ${args}`);
      return { stdout, calls: readFileSync(calls, 'utf8').replaceAll(top, '').split('\n').filter(Boolean) };
    }
    return { top, env, maintain };
  }

  const TOOLS = { getent: '', useradd: '', install: '' };
  const withSystemd = (isRunning, stubs, folders = []) => {
    const systemctl = `[ "$1" != is-active ] || exit ${isRunning ? 0 : 3}`;
    return machine({ ...TOOLS, systemctl, 'deb-systemd-invoke': '', ...stubs }, ['run/systemd/system', ...folders]);
  };
  const ofSystemd = ({ calls }) => calls.filter((call) => /^(systemctl|deb-systemd)/.test(call) && !call.includes('is-active'));

  it('has a node that runs --dev and finalizes a transfer', async () => {
    const [command, ...flags] = setting('ExecStart').split(' ');
    assert.deepEqual(flags.slice(0, 2), ['--chain', setting('ConditionPathExists')]);
    assert.ok(existsSync(join(root, 'usr/share/doc/fairlane/chain-spec/example.toml')));
    assert.ok(existsSync(join(root, 'usr/share/doc/fairlane/packaging/alerts.yml')));
    await finalizeTransferOnDev(network, join(root, command));
  });

  it('makes its user and starts nothing when it is installed', () => {
    const installed = withSystemd(false, { getent: 'exit 2' }).maintain('postinst', 'configure', '');
    assert.ok(installed.calls.some((call) => /^useradd --system .* fairlane$/.test(call)));
    assert.ok(installed.calls.includes('install -d -o fairlane -g fairlane -m 700 /var/lib/fairlane'));
    assert.deepEqual([ofSystemd(installed), installed.stdout], [['systemctl daemon-reload'], '']);
  });

  it('leaves a running node alone in an upgrade, and says so', () => {
    const { maintain } = withSystemd(true);
    const steps = [maintain('prerm', 'upgrade', '2'), maintain('postrm', 'upgrade', '2'), maintain('postinst', 'configure', '1')];
    assert.deepEqual(steps.flatMap(ofSystemd), ['systemctl daemon-reload']);
    assert.match(steps[2].stdout, /still runs the old program.*systemctl restart fairlane/s);
    for (const [name, action] of [['prerm', 'failed-upgrade'], ['postrm', 'abort-upgrade'], ['postinst', 'abort-upgrade']]) {
      assert.deepEqual(maintain(name, action, '1').calls, []);
    }
  });

  it('stops and disables the node when it is removed, and keeps the keys even in a purge', () => {
    const folders = ['var/lib/fairlane/chains', 'var/cache/fairlane-wasm/compiled'];
    const { top, maintain } = withSystemd(true, {}, folders);
    const left = () => folders.map((folder) => existsSync(join(top, folder)));
    assert.deepEqual(maintain('prerm', 'remove').calls, ['deb-systemd-invoke stop fairlane.service', 'systemctl disable fairlane.service']);
    assert.deepEqual([maintain('postrm', 'remove').calls, left()], [['systemctl daemon-reload'], [true, true]]);
    assert.match(maintain('postrm', 'purge').stdout, /the keys, .* stay in/);
    assert.deepEqual(left(), [true, false]);
  });

  it('is installed and removed where systemd does not run, or is missing', () => {
    for (const [stubs, expected] of [[{ systemctl: '' }, ['systemctl disable fairlane.service']], [{}, []]]) {
      const { maintain } = machine({ ...TOOLS, ...stubs });
      const steps = [['postinst', 'configure'], ['prerm', 'remove'], ['postrm', 'remove'], ['postrm', 'purge']];
      assert.deepEqual(steps.flatMap((step) => ofSystemd(maintain(...step))), expected);
    }
  });

  /** Starts the unit's wait, for `seconds` in place of its own. */
  function waitForClock(t, stubs, seconds) {
    const [command, own] = setting('ExecStartPre').split(' ');
    const { top, env } = machine(stubs);
    const child = spawn(join(root, command), [seconds ?? own], { env, stdio: ['ignore', 'pipe', 'ignore'] });
    t.after(() => child.kill());
    let printed = '';
    child.stdout.on('data', (text) => (printed += text));
    return { top, child, ended: eventually('the wait to end', once(child, 'close')).then(([status]) => [status, printed]) };
  }

  it('waits until the clock is synchronized', async (t) => {
    const { top, child, ended } = waitForClock(t, { timedatectl: '[ -e "$TOP/synchronized" ] && echo yes || echo no' });
    await eventually('its message', once(child.stdout, 'data'));
    writeFileSync(join(top, 'synchronized'), '');
    assert.deepEqual(await ended, [0, 'Waiting up to 60 s for a synchronized clock\nThe wait for the clock is over\n']);
  });

  it('starts with a warning if the clock never is, before systemd would give up', async (t) => {
    const [status, printed] = await waitForClock(t, { timedatectl: 'echo no' }, '1').ended;
    assert.equal(status, 0);
    assert.match(printed, /^<4>The clock is not synchronized after 1 s\. Starting all the same/m);
    // The first question may take 10 s more.
    assert.ok(Number(setting('ExecStartPre').split(' ')[1]) + 10 < Number(setting('TimeoutStartSec')));
    assert.doesNotMatch(setting('After'), /time-sync\.target/);
  });

  it('does not wait if the clock is synchronized, or nothing can tell', async (t) => {
    for (const stubs of [{ timedatectl: 'echo yes' }, { timedatectl: 'exit 1' }, {}]) {
      assert.deepEqual(await waitForClock(t, stubs).ended, [0, '']);
    }
  });
});
