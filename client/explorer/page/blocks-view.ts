import { quote } from '../../src/errors.js';
import type { Block, Hex } from '../../src/types.js';
import { byId, el, hint, show, tag, txLink, type Child } from './dom.js';
import { integer, plural } from './format.js';

const SHOWN_ROWS = 10;
const SHOWN_ITEMS = 8;

const isQuiet = ({ stamps, releases, turns }: Block) => !stamps && !turns.length && releases.every(({ batches }) => !batches.length);

function some<T>(items: T[], draw: (item: T) => HTMLElement): Child[] {
  const rest = items.length - SHOWN_ITEMS;
  return [...items.slice(0, SHOWN_ITEMS).map(draw), rest > 0 && el('span', 'hint', `and ${integer(rest)} more`)];
}

function batch(members: Hex[]): HTMLElement {
  const isBatch = members.length > 1;
  return el('span', isBatch ? 'chips batch' : '', isBatch && tag(`batch of ${members.length}`), ...some(members, txLink));
}

function turn({ tx, state, reason }: Block['turns'][number]): HTMLElement {
  return el('span', 'chips', txLink(tx), state !== 'executed' && tag(reason ? `${state}: ${quote(reason)}` : state, 'warning'));
}

const line = (label: string, ...children: Child[]) => el('div', 'chips', el('span', 'label', label), ...children);

function busyRow({ number, finalized, stamps, releases, turns }: Block): HTMLElement {
  const released = releases.filter(({ batches }) => batches.length).slice(0, SHOWN_ITEMS);
  const body = el(
    'div',
    '',
    el('div', 'chips', el('span', 'hint', `${plural(stamps, 'stamp')} recorded`), !finalized && tag('not final')),
    ...released.map(({ overdue, batches }) => line('Placed', overdue && tag('overdue', 'warning'), ...some(batches, batch))),
    turns.length > 0 && line('Turns', ...some(turns, turn)),
  );
  return el('li', '', el('strong', '', `#${number}`), body);
}

function quietRow(newest: Block, count: number): HTMLElement {
  const numbers = count > 1 ? `#${newest.number - count + 1} to #${newest.number}` : `#${newest.number}`;
  return el('li', 'quiet', `${numbers}: nothing to order`);
}

/** `blocks` has the newest first. A run of quiet ones takes one row, so that the others stay in view. */
export function showBlocks(blocks: Block[]): void {
  const runs: { newest: Block; count: number }[] = [];
  for (const block of blocks) {
    const run = runs.at(-1);
    if (run && isQuiet(run.newest) && isQuiet(block) && run.newest.number - run.count === block.number) run.count++;
    else runs.push({ newest: block, count: 1 });
  }
  const rows = runs.slice(0, SHOWN_ROWS).map(({ newest, count }) => (isQuiet(newest) ? quietRow(newest, count) : busyRow(newest)));
  show(byId('blocks'), ...(rows.length ? rows : [el('li', 'none', hint('None known.'))]));
}
