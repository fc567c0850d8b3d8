// The last validator's lane is modified, and plays a menu of swaps against the pool.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { playMenus } from '../network/lib/menu.mjs';
import { sudo } from '../network/lib/transactions.mjs';
import { admin, ASSETS, bot, TOKEN, user } from './chain.mjs';
import { holdings, profitSince, swap, SWAP } from './pool.mjs';

/** As much as 1% of slippage would allow. These users set no limit, since their swaps follow each other closely. */
const FRONT = 500n * TOKEN;
/** A secret is the direction of a swap. */
const PATHS = [ASSETS, ASSETS.toReversed()];

/** Moves the last validator's lane key from its node to `lane`. The node goes on authoring and finalizing. */
export async function takeOver(network, lane) {
  const honest = network.validators.slice(0, -1);
  const keystore = join(network.validators.at(-1).base, 'chains/dex/keystore');
  const file = join(keystore, readdirSync(keystore).find((name) => name.startsWith(Buffer.from('lane').toString('hex'))));
  const secret = JSON.parse(readFileSync(file, 'utf8'));
  rmSync(file);
  // This begins a new set, in which that node has signed nothing.
  const [{ api }] = honest;
  const { set } = await honest[0].rpc('fairlane_status');
  await sudo(api, api.tx.fairOrdering.setRule('Median'), admin);
  await network.untilSigning(honest, set + 1);
  await lane.start(honest, secret);
}

/** Returns the counts of `playMenus`, and the validator's profit. */
export async function choose({ validators: [entry] }, lane, victims, how) {
  const { api } = entry;
  const calls = {
    victim: (secret) => swap(api, PATHS[secret], SWAP, 1n, user),
    guess: (secret) => swap(api, PATHS[secret], FRONT, 1n, bot),
    unwind: (secret) => api.tx.assetConversion.swapTokensForExactTokens(PATHS[secret].toReversed(), FRONT, 10n * FRONT, bot.address, false),
  };
  const had = await holdings(api, bot, ASSETS);
  const counts = await playMenus({ lane, entry, user, bot, calls }, victims, how);
  return { ...counts, profit: await profitSince(api, had, ASSETS) };
}
