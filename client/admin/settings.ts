// The prices and the terms of membership, in the words and units of the chain's file.
import type { bool, Option, u64, u128 } from '@polkadot/types';
import type { Codec } from '@polkadot/types/types';
import type { Chain, Transaction } from './chain.js';
import { BadInput } from './failure.js';
import { parseTokens, parseWhole, showTokens } from './numbers.js';

const PRICES = { per_second: 'weightFee', per_megabyte: 'lengthFee', existential_deposit: 'existentialDeposit', storage_deposit: 'storageDeposit' } as const;
const TERMS = ['members_only', 'admin_makes_markets', 'fees', 'megabytes_per_day'];
const MEGABYTE = 1_000_000;
const DEFAULT_MEGABYTES = 32;
const MAX_MEGABYTES = 1_000_000;

type Prices = Codec & Record<(typeof PRICES)[keyof typeof PRICES], u128>;

interface Terms extends Codec {
  membersOnly: bool;
  adminMakesMarkets: bool;
  freeBytesPerDay: Option<u64>;
}

function parseSettings(words: string[], names: string[]): Map<string, string> {
  const settings = new Map<string, string>();
  for (const word of words) {
    const [, name = '', value = ''] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (!names.includes(name)) throw new BadInput(`"${word}" is not NAME=VALUE with one of these names: ${names.join(', ')}`);
    if (settings.has(name)) throw new BadInput(`${name} is given twice`);
    settings.set(name, value);
  }
  return settings;
}

/** What `words` do not name stays as it is. */
export async function setPrices(chain: Chain, words: string[]): Promise<Transaction> {
  const settings = parseSettings(words, Object.keys(PRICES));
  const [current, { decimals }] = await Promise.all([chain.read<Prices>('token.currentPrices'), chain.token()]);
  const prices = Object.entries(PRICES).map(([name, field]) => {
    const text = settings.get(name);
    return [field, text === undefined ? current[field] : parseTokens(text, name, decimals)];
  });
  return chain.call('token.setPrices', Object.fromEntries(prices));
}

export async function showPrices(chain: Chain): Promise<string> {
  const [current, { symbol, decimals }] = await Promise.all([chain.read<Prices>('token.currentPrices'), chain.token()]);
  return `${Object.entries(PRICES).map(([name, field]) => `${name}=${showTokens(current[field].toBigInt(), decimals)}`).join(' ')} (in ${symbol})`;
}

/** What `words` do not name stays as it is. */
export async function setTerms(chain: Chain, words: string[]): Promise<Transaction> {
  const settings = parseSettings(words, TERMS);
  const current = await chain.read<Terms>('members.currentTerms');
  const flag = (name: string, now: boolean) => {
    const text = settings.get(name) ?? `${now}`;
    if (text !== 'true' && text !== 'false') throw new BadInput(`${name} must be true or false, and not "${text}"`);
    return text === 'true';
  };
  const [membersOnly, hasFees] = [flag('members_only', current.membersOnly.isTrue), flag('fees', current.freeBytesPerDay.isNone)];
  const megabytes = settings.get('megabytes_per_day');
  if (!hasFees && !membersOnly) throw new BadInput('fees=false needs members_only=true');
  if (hasFees && megabytes !== undefined) throw new BadInput('megabytes_per_day needs fees=false');
  const freeBytes =
    megabytes === undefined ? current.freeBytesPerDay.unwrapOr(DEFAULT_MEGABYTES * MEGABYTE) : parseWhole(megabytes, 'megabytes_per_day', 1, MAX_MEGABYTES) * MEGABYTE;
  const adminMakesMarkets = flag('admin_makes_markets', current.adminMakesMarkets.isTrue);
  return chain.call('members.setTerms', { membersOnly, adminMakesMarkets, freeBytesPerDay: hasFees ? null : freeBytes });
}

export async function showTerms(chain: Chain): Promise<string> {
  const { membersOnly, adminMakesMarkets, freeBytesPerDay: free } = await chain.read<Terms>('members.currentTerms');
  const fees = free.isNone ? 'fees=true' : `fees=false megabytes_per_day=${Number(free.unwrap().toBigInt()) / MEGABYTE}`;
  return `members_only=${membersOnly.isTrue} admin_makes_markets=${adminMakesMarkets.isTrue} ${fees}`;
}
