// One block of any age, with all of its transactions. It takes the place of the recent blocks.
import { isKind, messageOf, quote } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import type { Nodes } from '../../src/nodes.js';
import type { Hex } from '../../src/types.js';
import { blockNumber, currentAddress, ofBlock } from './address.js';
import { effectTag } from './call-view.js';
import { contentsAt, isQuiet, type Contents } from './contents.js';
import { byId, el, hint, show, tag, txLink, type Child } from './dom.js';
import type { Feed } from './feed.js';
import { integer, plural } from './format.js';
import type { Hold } from './hold.js';
import type { Results } from './results.js';
import { explained, type Word } from './terms.js';

const PAGE_ROWS = 100;
/** The most blocks that one press of Earlier or Later goes through. */
const SEARCHED_BLOCKS = 120;

interface Row {
  word: Word;
  tx: Hex;
  /** The extrinsic's, if the block executed it. */
  index?: number | null;
  remark?: string | false;
}

function rowsOf({ releases, turns, unordered }: Contents): Row[] {
  const placed = releases.flatMap(({ overdue, batches }) =>
    batches.flatMap((batch) => batch.map((tx): Row => ({ word: 'Placed', tx, remark: overdue ? 'overdue' : batch.length > 1 && `in a batch of ${batch.length}` }))),
  );
  const taken = turns.map(({ tx, index, state, reason }): Row =>
    state === 'executed' ? { word: 'Turns', tx, index } : { word: 'Turns', tx, remark: reason ? `${state}: ${quote(reason)}` : state },
  );
  return [...placed, ...taken, ...unordered.map((found): Row => ({ word: 'Unordered', ...found }))];
}

/** The nearest block with anything in it, or else the last one that was looked at. */
async function seek(link: Link, from: number, step: 1 | -1): Promise<number> {
  let number = from;
  for (let left = SEARCHED_BLOCKS; left > 0 && number + step > 0; left--) {
    const block = await contentsAt(link, number + step);
    if (!block) break;
    number += step;
    if (!isQuiet(block)) break;
  }
  return number;
}

export class OpenedBlock {
  readonly #input = byId('block-number') as HTMLInputElement;
  #number: number | undefined;
  #block: Contents | undefined;
  #page = 0;
  #isSeeking = false;

  constructor(
    private readonly nodes: Nodes,
    feed: Feed,
    private readonly results: Results,
    private readonly hold: Hold,
  ) {
    byId('block-lookup').addEventListener('submit', (event) => {
      event.preventDefault();
      const number = blockNumber(this.#input.value.trim().replace(/^#|,/g, ''));
      this.#input.ariaInvalid = String(number === undefined);
      if (number === undefined) show(byId('block-state'), 'A block’s number is a whole number.');
      else location.hash = ofBlock(number);
    });
    byId('earlier').addEventListener('click', () => void this.#step(-1));
    byId('later').addEventListener('click', () => void this.#step(1));
    byId('more').addEventListener('click', () => {
      this.#page++;
      this.#draw();
    });
    addEventListener('hashchange', () => {
      // Earlier and Later keep the focus, to be pressed again.
      if (this.#follow() && !document.activeElement?.matches('#earlier, #later')) byId('blocks-title').focus({ preventScroll: this.hold.isOn });
    });
    feed.onNewChain(() => this.#open(this.#number));
    this.#follow();
  }

  /** The block that is shown, for looking up a transaction that has no receipt. */
  get block(): Contents | undefined {
    return this.#block;
  }

  async refresh(): Promise<void> {
    const number = this.#number;
    if (number === undefined) return;
    if (this.#block?.finalized) return this.#draw();
    try {
      const block = await this.nodes.ask((link) => contentsAt(link, number, this.#block), (found) => found !== null);
      if (number !== this.#number || (this.#block && this.#block.hash !== block?.hash && this.hold.isOn)) return;
      this.#block = block ?? undefined;
      show(byId('block-state'), !block && `There is no block ${number} yet.`);
      this.#draw();
    } catch (error) {
      if (number === this.#number && !isKind(error, 'unreachable')) show(byId('block-state'), `Block ${number} cannot be read. ${messageOf(error)}`);
    }
  }

  /** Does what the address says, and returns whether it speaks of blocks. A transaction's address leaves the block open. */
  #follow(): boolean {
    const address = currentAddress();
    if (address.kind !== 'transaction') this.#open(address.kind === 'block' ? address.number : undefined);
    return address.kind === 'block' || address.kind === 'recent';
  }

  #open(number: number | undefined): void {
    [this.#number, this.#block, this.#page] = [number, undefined, 0];
    const isOpen = number !== undefined;
    this.#input.value = isOpen ? String(number) : '';
    this.#input.ariaInvalid = 'false';
    [byId('blocks').hidden, byId('opened').hidden] = [isOpen, !isOpen];
    show(byId('blocks-title'), isOpen ? `Block #${number}` : 'Recent blocks');
    show(byId('block-state'), isOpen && 'Looking it up…');
    this.#draw();
    void this.refresh();
  }

  async #step(step: 1 | -1): Promise<void> {
    const from = this.#number;
    if (from === undefined || this.#isSeeking) return;
    this.#isSeeking = true;
    try {
      const number = await this.nodes.ask((link) => seek(link, from, step));
      if (from === this.#number) location.hash = ofBlock(number);
    } catch (error) {
      if (from === this.#number) show(byId('block-state'), `The search has stopped. ${messageOf(error)}`);
    } finally {
      this.#isSeeking = false;
    }
  }

  #row({ hash, number }: Contents, { word, tx, index, remark }: Row): HTMLElement {
    const note = typeof index === 'number' ? effectTag(this.results.peek(hash, (block) => block.effectAt(index))) : remark && tag(remark, word === 'Turns' ? 'warning' : '');
    if (note) note.title = note.textContent;
    return el('li', '', el('span', 'label', explained(word)), txLink(tx, word === 'Unordered' ? number : undefined), note);
  }

  #draw(): void {
    const block = this.#block;
    const rows = block ? rowsOf(block) : [];
    if (this.#page * PAGE_ROWS >= rows.length) this.#page = 0;
    const first = this.#page * PAGE_ROWS;
    const shown = rows.slice(first, first + PAGE_ROWS);
    const isPaged = rows.length > PAGE_ROWS;
    const range = isPaged ? `. Rows ${integer(first + 1)} to ${integer(first + shown.length)} of ${integer(rows.length)}` : '';
    const summary: Child = block && hint(`${block.finalized ? 'Finalized' : 'Not final'}, with ${plural(block.stamps, 'stamp')} recorded${range}.`);
    byId('more').hidden = !isPaged;
    show(byId('block-summary'), summary, block && !rows.length && hint('It placed and executed no transaction.'));
    show(byId('block-rows'), ...(block ? shown.map((row) => this.#row(block, row)) : []));
  }
}
