// What a chain's spec says of it. Its properties are free-form, so what does not fit is left out.
import { hexToU8a, u8aToHex } from '@polkadot/util';
import { decodeAddress, encodeAddress } from '@polkadot/util-crypto';
import { quote } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import { text } from '../../src/shape.js';
import type { Hex, Lane } from '../../src/types.js';
import { cut } from './format.js';
import { ifServed } from './standard.js';

const MAX_NAMES = 1024;
const MAX_NAME_LENGTH = 64;
const MAX_ADDRESS_LENGTH = 66;
const MAX_DECIMALS = 38;
const USUAL_PREFIX = 42;
const MAX_PREFIX = 16_383;
const RESERVED_PREFIXES = [46, 47];

export interface Chain {
  name: string;
  isDevelopment: boolean;
  ss58Format: number;
  token: { symbol: string; decimals: number };
  /** The validators' names, by account. */
  names: Map<Hex, string>;
}

const isUpTo = (value: unknown, most: number): value is number => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= most;

/** The bytes of an address, whatever its prefix. */
function accountOf(address: string): Hex | undefined {
  try {
    return address.length > MAX_ADDRESS_LENGTH ? undefined : u8aToHex(decodeAddress(address));
  } catch {
    return undefined;
  }
}

function namesIn(property: unknown): Map<Hex, string> {
  const names = new Map<Hex, string>();
  for (const [address, value] of Object.entries(typeof property === 'object' ? (property ?? {}) : {}).slice(0, MAX_NAMES)) {
    const account = accountOf(address);
    const name = typeof value === 'string' && cut(value, MAX_NAME_LENGTH).trim();
    if (account && name) names.set(account, name);
  }
  return names;
}

export async function chainAt(link: Link): Promise<Chain> {
  const [name, type, properties] = await Promise.all([link.call('system_chain'), link.call('system_chainType'), ifServed(link.call('system_properties'))]);
  const { ss58Format, tokenSymbol, tokenDecimals, validatorNames } = Object(properties) as Record<string, unknown>;
  const hasToken = typeof tokenSymbol === 'string' && isUpTo(tokenDecimals, MAX_DECIMALS);
  return {
    name: quote(text(name, 'the name of the chain')),
    isDevelopment: type === 'Development' || type === 'Local',
    ss58Format: isUpTo(ss58Format, MAX_PREFIX) && !RESERVED_PREFIXES.includes(ss58Format) ? ss58Format : USUAL_PREFIX,
    token: hasToken ? { symbol: cut(tokenSymbol, MAX_NAME_LENGTH), decimals: tokenDecimals } : { symbol: 'units', decimals: 0 },
    names: namesIn(validatorNames),
  };
}

export const nameOf = ({ names }: Chain, { account }: Lane) => (account ? names.get(account) : undefined);

/** A validator's account as wallets write it, or its key on a chain that tells no account. */
export function addressOf({ ss58Format }: Chain, { account, key }: Lane): string {
  if (!account) return key ? `key ${quote(key)}` : 'no key';
  return account.length === 2 + 2 * 32 ? encodeAddress(hexToU8a(account), ss58Format) : quote(account);
}
