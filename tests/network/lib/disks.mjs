// Disks that a test mounts for itself. Each goes with the process that holds it.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from './wait.mjs';

const UNSHARE = [...(process.getuid() === 0 ? [] : ['--map-root-user']), '--mount', 'setpriv', '--pdeathsig', 'KILL'];

export const mayMount = spawnSync('unshare', [...UNSHARE, 'true']).status === 0;

/** The path of a new mount. `source` is what `mount` takes before the mount point. */
export async function mount(t, directory, ...source) {
  const point = mkdtempSync(join(directory, 'disk-'));
  const script = 'mount "$@" "$0"; echo mounted; exec cat';
  const holder = spawn('unshare', [...UNSHARE, 'sh', '-ec', script, point, ...source], { stdio: ['pipe', 'pipe', 'inherit'] });
  t.after(() => holder.stdin.destroy());
  await eventually('the disk', once(holder.stdout, 'data'));
  return `/proc/${holder.pid}/root${point}`;
}
