import { quote } from '../../src/errors.js';
import type { Lane, NoReaction, Status } from '../../src/types.js';
import { addressOf, nameOf, type Chain } from './chain.js';
import { byId, el, hint, show, tag, term, txLink } from './dom.js';
import { KEPT_SAMPLES, type Feed } from './feed.js';
import { clock, integer, plural } from './format.js';
import type { Health } from './health.js';
import { explained, explainedTerm, type Word } from './terms.js';

const SHOWN_LANES = 128;
const SHOWN_QUEUE = 24;
const SHOWN_PROBLEMS = 4;
const MODES = { fair: 'Fair', draining: 'Fair, draining', stock: 'Stock' };
const PRESENCES = { up: 'up', down: 'down', unknown: 'not known' };
const PROBLEMS = new Map([
  ['unsealed', 'the runtime is too old to seal transactions, or fair ordering is ending'],
  ['noEntry', 'no trusted entry'],
]);

function noReactionHint({ holds, problems }: NoReaction): HTMLElement {
  const shown = problems.slice(0, SHOWN_PROBLEMS).map(({ reason }) => PROBLEMS.get(reason) ?? quote(reason));
  if (problems.length > shown.length) shown.push(`${integer(problems.length - shown.length)} more`);
  return hint(`As this node sees it, “no reaction” ${holds ? 'holds' : 'does not hold'}${shown.length ? ` (${shown.join('; ')})` : ''}.`);
}

function closedHint(chain: Chain, lane: Lane): HTMLElement {
  const owner = el('bdi', '', nameOf(chain, lane) ?? addressOf(chain, lane));
  return el('p', 'hint', `Lane ${lane.lane}, of validator `, owner, `, is closed for a void microblock. The admin can send microblocks.reopen(${lane.lane}).`);
}

function facts({ block, finalized, mode, sealed, rule, lanes, watermark, noReaction }: Status): HTMLElement[] {
  const blocks = [term('Best block', integer(block.number)), term('Finalized', integer(finalized)), explainedTerm('Ordering', MODES[mode])];
  if (mode === 'stock') return blocks;
  const gamma = rule.gammaPercent === null ? '' : `, γ ${rule.gammaPercent}%`;
  return [
    ...blocks,
    explainedTerm('Rule', rule.name === 'batch' ? `Batch${gamma}` : 'Median'),
    explainedTerm('Faults tolerated', `${rule.maxFaulty} of ${lanes.length}`),
    explainedTerm('Sealed until placed', sealed ? 'Yes' : 'No'),
    term(explained('Watermark', 'Watermark (UTC)'), clock(watermark)),
    ...(noReaction ? [explainedTerm('No reaction', noReaction.holds ? 'Holds' : 'Does not hold')] : []),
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

function lanes(chain: Chain, all: Lane[], growth: number[][], health: Health): HTMLElement[] {
  const most = growth.flat().reduce((a, b) => Math.max(a, b), 1);
  const presenceOf = health.presence(all.length);
  const columns: [Word, string][] = [['Lane', ''], ['Validator', 'validator'], ['Growth', 'grow'], ['Microblocks', 'number wide'], ['Counter', 'number'], ['Pending', 'number']];
  const groups = all.slice(0, SHOWN_LANES).map((lane, index) => {
    const [name, presence] = [nameOf(chain, lane), presenceOf(lane.lane)];
    const who = el('span', 'chips', name && el('bdi', 'name', name), tag(PRESENCES[presence], `presence ${presence}`));
    const cells = [String(lane.lane), who, bars(growth[index] ?? [], most), integer(lane.position), clock(lane.counter), integer(lane.pendingStamps)];
    const account = Object.assign(el('td', 'code account', addressOf(chain, lane)), { colSpan: columns.length - 1, title: lane.key ? `Lane key ${quote(lane.key)}` : 'No lane key' });
    return el('tbody', '', el('tr', '', ...cells.map((cell, column) => el('td', columns[column]?.[1], cell))), el('tr', 'second', el('td'), account));
  });
  const head = el('thead', '', el('tr', '', ...columns.map(([word, className]) => el('th', className, explained(word)))));
  return [
    el('table', '', head, ...groups),
    hint('A lane is one validator’s log of stamps. It stands still while no transaction waits.'),
    ...all.slice(0, SHOWN_LANES).filter(({ closed }) => closed).map((lane) => closedHint(chain, lane)),
  ];
}

function queue({ sealed, queue: { length, first } }: Status): HTMLElement[] {
  if (!length) return [hint('Empty: no transaction that has a place waits for its turn.')];
  const shown = first.slice(0, SHOWN_QUEUE);
  const more = length > shown.length ? ` These are the first ${shown.length}.` : '';
  const why = sealed ? ' Validators open each once its place is final.' : '';
  return [hint(`${plural(length, 'transaction')} in line.${why}${more}`), el('ol', 'chips', ...shown.map((tx) => el('li', '', txLink(tx))))];
}

const isFair = (status: Status | undefined): status is Status => status !== undefined && status.mode !== 'stock';

const absent = (status: Status | undefined) => [hint(status ? 'None: fair ordering is off, so each block’s author picks the order.' : 'Not known.')];

export function showStatus({ chain, status, growth }: Feed, health: Health): void {
  show(byId('facts'), ...(status ? facts(status) : []));
  if (!chain || !isFair(status)) show(byId('lanes'), ...absent(status));
  else show(byId('lanes'), ...lanes(chain, status.lanes, growth, health), status.noReaction && noReactionHint(status.noReaction));
}

export function showQueue(status: Status | undefined): void {
  show(byId('queue'), ...(isFair(status) ? queue(status) : absent(status)));
}
