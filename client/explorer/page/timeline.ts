import type { Receipt, Stamp } from '../../src/types.js';
import { nameOf } from './chain.js';
import { el, hint } from './dom.js';
import type { Feed } from './feed.js';
import { offset } from './format.js';
import { centreOf, Scale } from './scale.js';

const MAX_ROWS = 128;

/** The stamps of one transaction. `name` tells it from another on the same axis. */
export interface Series {
  receipt: Receipt;
  name?: 'victim' | 'attacker';
}

function at(percent: number, element: HTMLElement): HTMLElement {
  element.style.left = `${percent.toFixed(2)}%`;
  return element;
}

const isLate = ({ release }: Receipt, stamp: Stamp) => release !== null && stamp.block > release.block;

/** One row for each lane, on an axis whose zero is the first transaction's median. */
export function timeline(series: [Series, ...Series[]], { chain, status }: Feed): HTMLElement {
  const scale = new Scale(series.map(({ receipt }) => receipt));
  const zero = centreOf(series[0].receipt);
  const marks = series.flatMap(({ receipt, name = '' }) =>
    receipt.stamps.slice(0, MAX_ROWS).map((stamp) => ({ stamp, name, late: isLate(receipt, stamp), side: scale.side(stamp.number) })),
  );
  marks.sort((a, b) => a.stamp.set - b.stamp.set || a.stamp.lane - b.stamp.lane);
  const manySets = new Set(marks.map(({ stamp }) => stamp.set)).size > 1;
  const labelOf = ({ set, lane }: Stamp) => {
    // In another set, the lane may have been another validator's.
    const owner = status?.set === set ? status.lanes[lane] : undefined;
    const name = chain && owner && nameOf(chain, owner);
    return `${manySets ? `Set ${set}, lane` : 'Lane'} ${lane}${name ? `: ${name}` : ''}`;
  };
  const medians = series.flatMap(({ receipt: { release }, name = '' }) => (release ? { name, percent: scale.percent(release.median) } : []));

  const row = (className: string, label: string, track: HTMLElement[], values: HTMLElement[] = []) =>
    el('div', className, el('span', '', label), el('span', 'track', ...track), el('span', 'values', ...values));

  const lanes = [...new Set(marks.map(({ stamp }) => labelOf(stamp)))].map((label) => {
    const own = marks.filter(({ stamp }) => labelOf(stamp) === label);
    const lines = medians.map(({ name, percent }) => at(percent, el('span', `median ${name}`)));
    const dots = own.map(({ stamp, name, late, side }) => {
      const dot = el('span', ['stamp', name, late && 'late', side && `off ${side}`].filter(Boolean).join(' '));
      dot.title = `${stamp.number} µs, recorded in block ${stamp.block}`;
      return at(scale.percent(stamp.number), dot);
    });
    const values = own.map(({ stamp, name, late, side }) => {
      const spoken = [name, late && 'late', side && 'off the scale'].filter(Boolean).join(', ');
      return el('span', side ? 'wild' : name, offset(stamp.number - zero), spoken && el('span', 'spoken', ` (${spoken})`));
    });
    return row('row lane', label, [...lines, ...dots], values);
  });

  const flags = medians.map(({ name, percent }) => at(percent, el('span', `flag ${name}`, name || 'median')));
  const ends = [el('span', '', offset(scale.low - zero)), el('span', '', offset(scale.high - zero))];
  const legend = [
    medians.length > 1 && 'A dot is a stamp, and a line is a median. Times count from the victim’s median.',
    medians.length === 1 && 'A dot is a stamp. Times count from the median.',
    !medians.length && 'It has no median yet. Times count from its middle stamp.',
    marks.some(({ late }) => late) && 'A hollow one was recorded after the release.',
    marks.some(({ side }) => side) && 'An arrow is a stamp far off the scale.',
  ];
  const caption = hint(legend.filter(Boolean).join(' '));
  return el('figure', 'timeline', flags.length > 0 && row('row flags', '', flags), ...lanes, row('row axis', '', ends), el('figcaption', '', caption));
}
