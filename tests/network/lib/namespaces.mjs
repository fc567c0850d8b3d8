// Two network namespaces, near and far, and the slow link between them. They have no names, so the
// kernel removes each with its last process, and those die with the one that started them.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const ONE_WAY_MS = 40;

const [NEAR, FAR] = ['10.40.0.1', '10.40.0.2'];
const DELAY = fileURLToPath(new URL('delay.py', import.meta.url));
const TETHER = ['setpriv', '--pdeathsig', 'KILL'];
// Few packets keep the link's share of the processor small.
const MTU = 32_000;

const namespace = () => readlinkSync('/proc/self/ns/net');
const run = (...[command, ...args]) => execFileSync(command, args, { stdio: 'pipe' });

function isNear() {
  const outer = process.env.FAIRLANE_OUTER_NAMESPACE;
  return Boolean(outer) && outer !== namespace();
}

/**
 * Runs this whole program again in the near namespace, and exits as that run does. So it returns
 * only there, with nothing, or with the reason why this machine allows no regions.
 */
export function enterNearRegion() {
  if (isNear()) return void run('ip', 'link', 'set', 'lo', 'up');
  const unshare = [...(process.getuid() === 0 ? [] : ['--map-root-user']), '--net', ...TETHER];
  const trial = spawnSync('unshare', [...unshare, 'sh', '-ec', 'ip link set lo up; python3 "$0" near far 0', DELAY], { encoding: 'utf8' });
  if (trial.status !== 0) {
    const reason = trial.error?.message ?? trial.stderr.trim().split('\n').at(-1);
    return `two regions need the rights to make network namespaces and TUN devices (${reason})`;
  }
  const env = { ...process.env, FAIRLANE_OUTER_NAMESPACE: namespace() };
  const { status } = spawnSync('unshare', [...unshare, process.execPath, ...process.execArgv, ...process.argv.slice(1)], { env, stdio: 'inherit' });
  process.exit(status ?? 1);
}

/**
 * Makes the far namespace and the link. Each region is its address, and the words that go before a
 * command to run it there. One link at a time.
 */
export async function openLink() {
  if (!isNear()) throw new Error('call enterNearRegion first');
  const link = spawn('unshare', ['--net', 'python3', DELAY, 'near', 'far', `${ONE_WAY_MS}`], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(link, 'exit');
  const close = async () => {
    link.stdin.destroy();
    await exited;
  };
  const near = { host: NEAR, launcher: [] };
  const far = { host: FAR, launcher: ['nsenter', `--net=/proc/${link.pid}/ns/net`] };
  try {
    if (!(await Promise.race([once(link.stdout, 'data'), exited.then(() => false)]))) throw new Error('the link did not start');
    run(...far.launcher, 'ip', 'link', 'set', 'lo', 'up');
    run(...far.launcher, 'ip', 'link', 'set', 'near', 'netns', `${process.pid}`);
    for (const [device, { host, launcher }] of Object.entries({ near, far })) {
      run(...launcher, 'ip', 'address', 'add', `${host}/30`, 'dev', device);
      run(...launcher, 'ip', 'link', 'set', device, 'mtu', `${MTU}`, 'up');
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { near, far, close };
}
