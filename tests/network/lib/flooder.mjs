import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { BIN } from './node.mjs';

/**
 * Floods `node` for as long as `work` takes, and returns its result. `work` can watch the bytes that are `sent`.
 * The kinds are in `tests/bench/src/bin/flood/messages.rs`. Unless `key` is a validator's, it is a stranger.
 */
export async function underFlood(node, { kind, key = '//Dave' }, work) {
  const args = [node.address, node.api.genesisHash.toHex(), key, kind];
  const flooder = spawn(join(dirname(BIN), 'flood'), args, { stdio: ['ignore', 'pipe', 'inherit'] });
  await once(flooder, 'spawn');
  const exited = once(flooder, 'exit');
  const flood = { sent: 0 };
  createInterface(flooder.stdout).on('line', (line) => (flood.sent = Number(line)));
  try {
    const result = await work(flood);
    if (flooder.exitCode !== null) throw new Error(`the flooder ended with code ${flooder.exitCode}`);
    return result;
  } finally {
    flooder.kill('SIGKILL');
    await exited;
  }
}
