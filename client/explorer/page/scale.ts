// The timeline's axis, which one wild stamp must not stretch.
import type { Receipt } from '../../src/types.js';
import { ascending, magnitude } from './format.js';

/** A stamp is off the scale beyond this many times the usual distance from the centre. */
const OUTLIER_FACTOR = 10n;
/** No stamp that is nearer than this is off the scale. */
const NEAR_MICROS = 100_000n;
const MIN_SPAN_MICROS = 100n;

const lowerMiddle = (values: bigint[]) => [...values].sort(ascending)[Math.floor((values.length - 1) / 2)] ?? 0n;

/** The median, or before the release the middle one of the stamps so far. */
export const centreOf = ({ release, stamps }: Receipt) => release?.median ?? lowerMiddle(stamps.map(({ number }) => number));

function inliers(receipt: Receipt): bigint[] {
  const centre = centreOf(receipt);
  const numbers = receipt.stamps.map(({ number }) => number);
  const usual = lowerMiddle(numbers.map((number) => magnitude(number - centre)));
  const isNear = (distance: bigint) => distance <= NEAR_MICROS || distance <= OUTLIER_FACTOR * usual;
  return [centre, ...numbers.filter((number) => isNear(magnitude(number - centre)))];
}

export class Scale {
  readonly low: bigint;
  readonly high: bigint;

  constructor(receipts: Receipt[]) {
    const numbers = receipts.flatMap(inliers).sort(ascending);
    const [low = 0n, high = 0n] = [numbers[0], numbers.at(-1)];
    const margin = (high - low < MIN_SPAN_MICROS ? MIN_SPAN_MICROS : high - low) / 8n;
    this.low = low - margin;
    this.high = high + margin;
  }

  side(number: bigint): 'before' | 'after' | undefined {
    if (number < this.low) return 'before';
    return number > this.high ? 'after' : undefined;
  }

  /** From 0 to 100. What is off the scale lies on its edge. */
  percent(number: bigint): number {
    return Math.min(100, Math.max(0, (100 * Number(number - this.low)) / Number(this.high - this.low)));
  }
}
