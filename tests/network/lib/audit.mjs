import { spawnSync } from 'node:child_process';
import { BIN } from './node.mjs';

/** Runs `fairlane audit --json` against a node. */
export function audit({ url }, ...flags) {
  const { status, stdout, stderr } = spawnSync(BIN, ['audit', '--url', url, '--json', ...flags.map(String)], { encoding: 'utf8' });
  return { status, stderr, report: stdout ? JSON.parse(stdout) : undefined };
}
