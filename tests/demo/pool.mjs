// The exchange's pool, and what its traders hold.
import { admin, ASSETS, bot, TOKEN, user } from './chain.mjs';

/** What a user swaps: 2% of the pool. */
export const SWAP = 2000n * TOKEN;

export const swap = (api, path, amount, least, { address }) => api.tx.assetConversion.swapExactTokensForTokens(path, amount, least, address, false);

/** The two assets of `path`, and then the native token. */
export async function holdings(api, { address }, path) {
  const assets = await api.query.assets.account.multi(path.map((id) => [id, address]));
  const { data } = await api.query.system.account(address);
  return [...assets.map((held) => held.unwrap().balance.toBigInt()), data.free.toBigInt()];
}

export async function reserves(api, path) {
  const holders = (await api.query.assets.account.keys(ASSETS[0])).map(({ args }) => args[1]);
  const address = holders.find((who) => ![admin, user, bot].some((person) => who.eq(person.address)));
  return (await holdings(api, { address }, path)).slice(0, 2);
}

/** What the bot has gained since it `had` those holdings. The second asset counts at the pool's price, and the native token, which pays fees, at par. */
export async function profitSince(api, had, path) {
  const [paid, taken] = await reserves(api, path);
  const gains = (await holdings(api, bot, path)).map((now, index) => now - had[index]);
  return gains[0] + (gains[1] * paid) / taken + gains[2];
}
