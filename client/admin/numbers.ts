import { BadInput } from './failure.js';

export function parseWhole(text: string, name: string, least: number, most: number): number {
  const number = /^\d{1,15}$/.test(text) ? Number(text) : NaN;
  if (number >= least && number <= most) return number;
  throw new BadInput(`${name} must be a whole number from ${least} to ${most}, and not "${text}"`);
}

/** A decimal number of tokens, in smallest units. */
export function parseTokens(text: string, name: string, decimals: number): bigint {
  const [, whole, fraction = ''] = /^(\d{1,39})(?:\.(\d{1,39}))?$/.exec(text.replace(/(?<=\d)_(?=\d)/g, '')) ?? [];
  if (whole === undefined) throw new BadInput(`${name} must be a number of tokens, such as 12.5, and not "${text}"`);
  const digits = fraction.replace(/0+$/, '');
  if (digits.length > decimals) throw new BadInput(`${name} has more than the token's ${decimals} decimals`);
  const units = BigInt(whole + digits.padEnd(decimals, '0'));
  if (units >> 128n) throw new BadInput(`${name} is too large`);
  return units;
}

export function showTokens(units: bigint, decimals: number): string {
  const unit = 10n ** BigInt(decimals);
  return `${units / unit}.${`${units % unit}`.padStart(decimals, '0')}`.replace(/\.?0*$/, '');
}
