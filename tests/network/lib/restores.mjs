// What an operator does to a stopped node, and what shows that the chain works afterwards.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { promisify } from 'node:util';
import { BIN } from './node.mjs';
import { account, balanceOf, ferdie, send, UNIT } from './transactions.mjs';

export const stopAll = (nodes) => Promise.all(nodes.map((node) => node.stop('SIGTERM')));

/** Starts the nodes, and leaves in their logs only what they say from now on. */
export function startAll(nodes) {
  for (const node of nodes) rmSync(node.logFile, { force: true });
  return Promise.all(nodes.map((node) => node.start()));
}

/** Runs a subcommand on a node's folder, and returns its output. */
export async function run({ flags, base }, ...args) {
  const all = [...args, '--chain', flags[flags.indexOf('--chain') + 1], '--base-path', base];
  return (await promisify(execFile)(BIN, all, { maxBuffer: 1 << 28 })).stdout;
}

/** Copies a node's folder, and returns a function that puts the copy back. */
export function snapshot({ base }) {
  cpSync(base, `${base}.snapshot`, { recursive: true, preserveTimestamps: true });
  return () => {
    rmSync(base, { recursive: true });
    cpSync(`${base}.snapshot`, base, { recursive: true, preserveTimestamps: true });
  };
}

/** The sets in which a node has had a lane, by its log. */
export const setsOf = (node) => [...node.log().matchAll(/has lane \d+ of \d+ in set (\d+)/g)].map(([, id]) => Number(id));

export const payee = account('payee');

/** Finalizes a transfer through `node`. */
export async function transfer({ api }, signer = ferdie) {
  const before = await balanceOf(api, payee);
  await send(api.tx.balances.transferKeepAlive(payee.address, UNIT), signer);
  assert.equal(await balanceOf(api, payee), before + UNIT);
}
