import { quote } from '../../src/errors.js';
import type { Lane, NoReaction, Status } from '../../src/types.js';
import { byId, el, hint, shortHash, show, term, txLink } from './dom.js';
import { KEPT_SAMPLES } from './feed.js';
import { clock, integer, plural } from './format.js';

const SHOWN_LANES = 128;
const SHOWN_QUEUE = 24;
const SHOWN_PROBLEMS = 4;
const MODES = { fair: 'Fair', draining: 'Fair, draining', stock: 'Stock' };
const PROBLEMS = new Map([
  ['unsealed', 'the runtime is too old to seal transactions, or fair ordering is ending'],
  ['noEntry', 'no trusted entry'],
]);

function noReactionHint({ holds, problems }: NoReaction): HTMLElement {
  const shown = problems.slice(0, SHOWN_PROBLEMS).map(({ reason }) => PROBLEMS.get(reason) ?? quote(reason));
  if (problems.length > shown.length) shown.push(`${integer(problems.length - shown.length)} more`);
  return hint(`As this node sees it, “no reaction” ${holds ? 'holds' : 'does not hold'}${shown.length ? ` (${shown.join('; ')})` : ''}.`);
}

function closedHint({ lane, account, key }: Lane): HTMLElement {
  const owner = shortHash(account ?? key);
  return hint(`Lane ${lane}, of validator ${owner}, is closed for a void microblock. The admin can send microblocks.reopen(${lane}).`);
}

function facts({ block, finalized, mode, sealed, rule, lanes, watermark, noReaction }: Status): HTMLElement[] {
  const blocks = [term('Best block', integer(block.number)), term('Finalized', integer(finalized)), term('Ordering', MODES[mode])];
  if (mode === 'stock') return blocks;
  const gamma = rule.gammaPercent === null ? '' : `, γ ${rule.gammaPercent}%`;
  return [
    ...blocks,
    term('Rule', rule.name === 'batch' ? `Batch${gamma}` : 'Median'),
    term('Faults tolerated', `${rule.maxFaulty} of ${lanes.length}`),
    term('Sealed until placed', sealed ? 'Yes' : 'No'),
    term('Watermark (UTC)', clock(watermark)),
    ...(noReaction ? [term('No reaction', noReaction.holds ? 'Holds' : 'Does not hold')] : []),
  ];
}

function bars(gains: number[], most: number): HTMLElement {
  const padded = [...Array<number>(KEPT_SAMPLES - gains.length).fill(0), ...gains];
  const each = padded.map((gain) => {
    const bar = el('i', gain ? 'grew' : '');
    if (gain) bar.style.height = `${Math.round(20 + (80 * gain) / most)}%`;
    return bar;
  });
  return el('span', 'bars', ...each);
}

function lanes(all: Lane[], growth: number[][]): HTMLElement[] {
  const most = growth.flat().reduce((a, b) => Math.max(a, b), 1);
  const columns: [string, string][] = [['Lane', ''], ['Key', 'wide'], ['Growth', 'grow'], ['Microblocks', 'number'], ['Counter', 'number'], ['Pending', 'number']];
  const rows = all.slice(0, SHOWN_LANES).map(({ lane, key, position, counter, pendingStamps }, index) => {
    const cells = [String(lane), el('span', 'hash', shortHash(key)), bars(growth[index] ?? [], most), integer(position), clock(counter), integer(pendingStamps)];
    return el('tr', '', ...cells.map((cell, column) => el('td', columns[column]?.[1], cell)));
  });
  const head = el('thead', '', el('tr', '', ...columns.map(([name, className]) => el('th', className, name))));
  return [
    el('table', '', head, el('tbody', '', ...rows)),
    hint('A lane is one validator’s log of stamps. It stands still while no transaction waits.'),
    ...all.slice(0, SHOWN_LANES).filter(({ closed }) => closed).map(closedHint),
  ];
}

function queue({ sealed, queue: { length, first } }: Status): HTMLElement[] {
  if (!length) return [hint('Empty: every placed transaction has had its turn.')];
  const shown = first.slice(0, SHOWN_QUEUE);
  const more = length > shown.length ? ` These are the first ${shown.length}.` : '';
  const why = sealed ? ' Validators open each once its place is final.' : '';
  return [hint(`${plural(length, 'transaction')} in line.${why}${more}`), el('ol', 'chips', ...shown.map((tx) => el('li', '', txLink(tx))))];
}

export function showStatus(status: Status | undefined, growth: number[][]): void {
  const absent = status ? 'None: fair ordering is off, so each block’s author picks the order.' : 'Not known.';
  const isFair = status && status.mode !== 'stock';
  show(byId('facts'), ...(status ? facts(status) : []));
  show(byId('lanes'), ...(isFair ? lanes(status.lanes, growth) : [hint(absent)]), isFair && status.noReaction && noReactionHint(status.noReaction));
  show(byId('queue'), ...(isFair ? queue(status) : [hint(absent)]));
}
