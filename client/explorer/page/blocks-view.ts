import { quote } from '../../src/errors.js';
import type { Block, Hex } from '../../src/types.js';
import { isQuiet, type Contents } from './contents.js';
import { blockLink, byId, el, hint, show, tag, txLink, type Child } from './dom.js';
import { integer, plural } from './format.js';
import { explained, type Word } from './terms.js';

const SHOWN_ROWS = 10;
const SHOWN_ITEMS = 8;

/** The first few items, and a link to the block `number` for the rest. */
function some<T>(number: number, items: T[], draw: (item: T) => HTMLElement): Child[] {
  const rest = items.length - SHOWN_ITEMS;
  return [...items.slice(0, SHOWN_ITEMS).map(draw), rest > 0 && el('span', 'hint', blockLink(number, `and ${integer(rest)} more`))];
}

function batch(number: number, members: Hex[]): HTMLElement {
  const isBatch = members.length > 1;
  return el('span', isBatch ? 'chips batch' : '', isBatch && tag(`batch of ${members.length}`), ...some(number, members, (tx) => txLink(tx)));
}

function turn({ tx, state, reason }: Block['turns'][number]): HTMLElement {
  return el('span', 'chips', txLink(tx), state !== 'executed' && tag(reason ? `${state}: ${quote(reason)}` : state, 'warning'));
}

const line = (word: Word, ...children: Child[]) => el('div', 'chips', el('span', 'label', explained(word)), ...children);

function busyRow({ number, finalized, stamps, releases, turns, unordered }: Contents): HTMLElement {
  const released = releases.filter(({ batches }) => batches.length).slice(0, SHOWN_ITEMS);
  const count = unordered.length ? plural(unordered.length, 'transaction') : `${plural(stamps, 'stamp')} recorded`;
  const body = el(
    'div',
    '',
    el('div', 'chips', el('span', 'hint', count), !finalized && tag('not final')),
    ...released.map(({ overdue, batches }) => line('Placed', overdue && tag('overdue', 'warning'), ...some(number, batches, (members) => batch(number, members)))),
    turns.length > 0 && line('Turns', ...some(number, turns, turn)),
    unordered.length > 0 && line('Unordered', ...some(number, unordered, ({ tx }) => txLink(tx, number))),
  );
  return el('li', '', el('strong', '', blockLink(number)), body);
}

function quietRow(newest: Block, count: number): HTMLElement {
  const numbers = count > 1 ? `#${newest.number - count + 1} to #${newest.number}` : `#${newest.number}`;
  return el('li', 'quiet', `${numbers}: no transactions`);
}

/** `blocks` has the newest first. A run of quiet ones takes one row, so that the others stay in view. */
export function showBlocks(blocks: Contents[]): void {
  const runs: { newest: Contents; count: number }[] = [];
  for (const block of blocks) {
    const run = runs.at(-1);
    if (run && isQuiet(run.newest) && isQuiet(block) && run.newest.number - run.count === block.number) run.count++;
    else runs.push({ newest: block, count: 1 });
  }
  const rows = runs.slice(0, SHOWN_ROWS).map(({ newest, count }) => (isQuiet(newest) ? quietRow(newest, count) : busyRow(newest)));
  show(byId('blocks'), ...(rows.length ? rows : [el('li', 'none', hint('None known.'))]));
}
