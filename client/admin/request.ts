// The two files that travel to and from a machine without a network.
import { isHex } from '@polkadot/util';
import { parseAccount, type Account } from './accounts.js';
import type { Hex, Token } from './chain.js';
import { MAX_PERIOD, type Envelope } from './envelope.js';
import { BadInput } from './failure.js';
import { parseObject, readText } from './files.js';

/** The largest transaction and the metadata, as hex in UTF-16. */
const MAX_FILE_BYTES = 24 << 20;
const MAX_METADATA_BYTES = 2 << 20;

export const REQUEST = 'fairlane-admin request 1';
export const SIGNED = 'fairlane-admin signed 1';

export interface Unsigned extends Envelope {
  signer: Account;
  call: Hex;
}

export interface Request extends Unsigned, Token {
  format: typeof REQUEST;
  metadata: Hex;
}

export interface Signed extends Unsigned {
  format: typeof SIGNED;
  signature: Hex;
}

type Checks<T> = Record<Exclude<keyof T, 'format'>, (value: unknown) => boolean>;

const upTo = (most: number) => (value: unknown) => typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= most;
const isU32 = upTo(2 ** 32 - 1);
const isHash = (value: unknown) => isHex(value, 256);

const UNSIGNED: Checks<Unsigned> = {
  signer: (value) => typeof value === 'string' && parseAccount(value) === value,
  call: isHex,
  nonce: isU32,
  period: (value) => value === 0 || (upTo(MAX_PERIOD)(value) && /^100+$/.test(Number(value).toString(2))),
  birth: isU32,
  birthHash: isHash,
  genesisHash: isHash,
  specVersion: isU32,
  transactionVersion: isU32,
};

async function read<T extends { format: string }>(path: string, format: T['format'], maker: string, checks: Checks<T>): Promise<T> {
  const file = parseObject(await readText(path, MAX_FILE_BYTES), path);
  if (file.format !== format) throw new BadInput(`${path} is not a file that ${maker} wrote`);
  const fields = Object.entries<(value: unknown) => boolean>(checks).map(([name, isValid]) => {
    if (!isValid(file[name])) throw new BadInput(`${path}: "${name}" is missing or wrong`);
    return [name, file[name]];
  });
  return { format, ...Object.fromEntries(fields) } as T;
}

export function readRequest(path: string): Promise<Request> {
  return read<Request>(path, REQUEST, '--prepare', {
    ...UNSIGNED,
    symbol: (value) => typeof value === 'string' && value.length <= 128,
    decimals: upTo(255),
    metadata: (value) => isHex(value) && value.length <= 2 * MAX_METADATA_BYTES,
  });
}

export function readSigned(path: string): Promise<Signed> {
  // A byte for the scheme, and 64 bytes, or 65 for ECDSA.
  return read<Signed>(path, SIGNED, '`sign`', { ...UNSIGNED, signature: (value) => isHex(value, 65 * 8) || isHex(value, 66 * 8) });
}
