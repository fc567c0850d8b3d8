/** The last microsecond of the year 9999. */
const LAST_DATE = 253_402_300_799_999_999n;
const UNITS: [string, number][] = [
  ['years', 31_557_600e6],
  ['days', 86_400e6],
  ['h', 3600e6],
  ['min', 60e6],
  ['s', 1e6],
  ['ms', 1e3],
];

export const integer = (value: number) => value.toLocaleString('en');

export const plural = (count: number, one: string, many = `${one}s`) => `${integer(count)} ${count === 1 ? one : many}`;

/** Untrusted text, cut to `most` characters and without those that would hide or reorder what follows. */
export function cut(text: string, most: number): string {
  const plain = text.slice(0, most).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
  return text.length > most ? `${plain}…` : plain;
}

export function amount(units: bigint, { symbol, decimals }: { symbol: string; decimals: number }): string {
  const one = 10n ** BigInt(decimals);
  const fraction = `.${String(units % one).padStart(decimals, '0')}`.replace(/\.?0*$/, '');
  return `${(units / one).toLocaleString('en')}${fraction} ${symbol}`;
}

export const magnitude = (value: bigint) => (value < 0n ? -value : value);

export const ascending = (a: bigint, b: bigint) => Number(a - b);

/** A stamp as a time of day in UTC. */
export function clock(micros: bigint): string {
  if (micros === 0n) return '–';
  return micros > LAST_DATE ? 'far future' : new Date(Number(micros / 1000n)).toISOString().slice(11, 23);
}

export function duration(micros: bigint): string {
  const size = Number(magnitude(micros));
  const [unit, each] = UNITS.find(([, each]) => size >= each) ?? ['µs', 1];
  return `${(size / each).toLocaleString('en', { maximumSignificantDigits: 3 })} ${unit}`;
}

export const offset = (micros: bigint) => (micros === 0n ? '0' : `${micros < 0n ? '−' : '+'}${duration(micros)}`);
