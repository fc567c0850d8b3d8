// Checks of untrusted JSON. Each names the place that is wrong.
import { FairlaneError, quote } from './errors.js';
import type { Hex } from './types.js';

export type Shape<T> = (value: unknown, path: string) => T;

const U64_MAX = 2n ** 64n - 1n;

function describe(value: unknown): string {
  if (value === undefined) return 'missing';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  return quote(JSON.stringify(value));
}

export function wrong(path: string, expected: string, value: unknown): never {
  throw new FairlaneError('malformed', `${path} should be ${expected}, and is ${describe(value)}`);
}

export const flag: Shape<boolean> = (value, path) => (typeof value === 'boolean' ? value : wrong(path, 'true or false', value));

export const text: Shape<string> = (value, path) => (typeof value === 'string' ? value : wrong(path, 'a string', value));

export const count: Shape<number> = (value, path) =>
  typeof value === 'number' && Number.isSafeInteger(value) && value >= 0 ? value : wrong(path, 'a whole number', value);

export const u64: Shape<bigint> = (value, path) =>
  typeof value === 'string' && /^\d{1,20}$/.test(value) && BigInt(value) <= U64_MAX
    ? BigInt(value)
    : wrong(path, 'a decimal string below 2^64', value);

export const isHash = (value: unknown): value is Hex => typeof value === 'string' && /^0x[\da-fA-F]{64}$/.test(value);

export const hash: Shape<Hex> = (value, path) =>
  isHash(value) ? (value.toLowerCase() as Hex) : wrong(path, 'a 32-byte hash', value);

export const hex: Shape<Hex> = (value, path) =>
  typeof value === 'string' && /^0x[\da-fA-F]*$/.test(value) ? (value.toLowerCase() as Hex) : wrong(path, 'hexadecimal', value);

export function oneOf<const T extends string>(...names: T[]): Shape<T> {
  return (value, path) => names.find((name) => name === value) ?? wrong(path, `one of ${names.join(', ')}`, value);
}

export function nullable<T>(shape: Shape<T>): Shape<T | null> {
  return (value, path) => (value === null ? null : shape(value, path));
}

export function list<T>(shape: Shape<T>): Shape<T[]> {
  return (value, path) =>
    Array.isArray(value) ? value.map((item, index) => shape(item, `${path}[${index}]`)) : wrong(path, 'a list', value);
}

/** Leaves out members that it does not know, so that a newer node may add some. */
export function record<T>(fields: { [K in keyof T]-?: Shape<T[K]> }): Shape<T> {
  return (value, path) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return wrong(path, 'an object', value);
    const members = value as Record<string, unknown>;
    const entries = Object.entries<Shape<unknown>>(fields).map(([key, shape]) => [key, shape(members[key], `${path}.${key}`)]);
    return Object.fromEntries(entries) as T;
  };
}
