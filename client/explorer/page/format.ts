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
