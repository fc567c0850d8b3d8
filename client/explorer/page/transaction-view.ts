import { isKind, messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import { findReceipt } from '../../src/queries.js';
import { isHash } from '../../src/shape.js';
import type { Effect, Hex, Receipt, Status } from '../../src/types.js';
import { currentAddress } from './address.js';
import { callDetails, effectTag, errorName, failedWholly } from './call-view.js';
import { blockLink, byId, el, hint, show, tag, term, type Child } from './dom.js';
import type { Feed } from './feed.js';
import { clock, integer } from './format.js';
import type { OpenedBlock } from './opened-block.js';
import type { Reading, Results } from './results.js';
import { explained, explainedTerm } from './terms.js';
import { timeline } from './timeline.js';
import { unorderedReceipt } from './unordered.js';

const STATES: Record<Receipt['state'], string> = {
  unknown: 'No node knows this transaction',
  received: 'Received, with no stamp on chain yet',
  stamped: 'Stamped, and waiting for its place',
  queued: 'Placed, and waiting in the queue',
  parked: 'Parked until an earlier nonce has run',
  executed: 'Executed',
  skipped: 'Skipped',
  dropped: 'Dropped',
};

function summary({ state, turn, reason, finalized }: Receipt, effect: Reading<Effect> | undefined): Child[] {
  const index = turn && turn.index !== null ? ` at index ${turn.index}` : '';
  const failure = effect?.value && failedWholly(effect.value) && effect.value.error;
  const why = failure ? errorName(failure) : reason;
  const sentence = `${failure ? 'Failed' : STATES[state]}${turn ? ` in block ${turn.block}${index}` : ''}${why ? `: ${quote(why)}` : ''}`;
  const finality = state !== 'unknown' && state !== 'received' && tag(finalized ? 'finalized' : 'not final');
  return [el('strong', failure ? 'wild' : '', sentence), ' ', finality, ' ', effect && !failure && effectTag(effect)];
}

/** Without receipts, the page knows only the blocks that it has read. */
function notFound({ blocks }: Feed): Child[] {
  const range = blocks.length ? `blocks ${blocks.at(-1)?.number} to ${blocks[0]?.number}` : 'the blocks read so far';
  return [el('strong', '', `Not in ${range}`), '. Fair ordering is off, so nodes keep no receipts. For an older transaction, open its block.'];
}

/** No block records when validators opened a transaction, so this names only what they waited for. */
function opening({ state, release, turn }: Receipt, status: Status | undefined): string | undefined {
  const isSealed = release && status?.sealed && status.set === release.set && turn?.block !== release.block;
  if (!isSealed || state === 'dropped') return undefined;
  if (turn) return `Once #${release.block} was final`;
  return release.finalized ? `Due: #${release.block} is final` : `Not before #${release.block} is final`;
}

function givenUpHint({ givenUpIn, turn }: Receipt): Child {
  if (givenUpIn === null) return undefined;
  const sequel = turn?.block === givenUpIn ? 'It can get another place.' : 'The place above is a later one.';
  return hint(`Block ${givenUpIn} took a place from it, because the validators did not get its body. ${sequel}`);
}

function details(receipt: Receipt, feed: Feed): Child[] {
  const { stamps, release, turn, note } = receipt;
  const opened = opening(receipt, feed.status);
  const { batch, overdue } = release ?? {};
  return [
    note && hint(quote(note)),
    stamps.length > 0 && timeline([{ receipt }], feed),
    release &&
      el(
        'dl',
        'terms',
        term(explained('Median', 'Median (UTC)'), clock(release.median)),
        explainedTerm('Watermark', clock(release.watermark)),
        explainedTerm('Queue position', integer(release.position)),
        term(explained('Placed', 'Placed in'), blockLink(release.block)),
        opened && explainedTerm('Opened', opened),
        turn && turn.index !== null && term(explained('Turns', 'Turn in'), blockLink(turn.block)),
      ),
    givenUpHint(receipt),
    batch && hint(`It is in a batch of ${batch.size}, from position ${integer(batch.first)}: the validators’ orders did not separate these.`),
    overdue && hint('It was overdue: the batch rule had not placed it in time, so its median did.'),
  ];
}

/** The transaction that the address names after its `#`. */
export class TransactionView {
  readonly #input = byId('hash') as HTMLInputElement;
  #tx: Hex | undefined;
  /** The block in which to look for it, should it have no receipt. */
  #block: number | undefined;

  constructor(
    private readonly nodes: Nodes,
    private readonly feed: Feed,
    private readonly results: Results,
    private readonly opened: OpenedBlock,
  ) {
    byId('lookup').addEventListener('submit', (event) => {
      event.preventDefault();
      const text = this.#input.value.trim();
      history.pushState(null, '', isHash(text) ? `#${text}` : '#');
      this.#select(text);
    });
    addEventListener('hashchange', () => {
      if (this.#follow()) byId('transaction-title').focus();
    });
    feed.onNewChain(() => this.#select(this.#tx ?? ''));
    this.#follow();
  }

  async refresh(): Promise<void> {
    const tx = this.#tx;
    if (!tx) return;
    try {
      const receipt = await this.#find(tx);
      if (tx === this.#tx) this.#draw(receipt);
    } catch (error) {
      if (tx !== this.#tx || isKind(error, 'unreachable')) return;
      show(byId('transaction-state'), `No receipt. ${messageOf(error)}`);
      show(byId('transaction'));
    }
  }

  /** Does what the address says, and returns whether that changes this view. A block's address does not. */
  #follow(): boolean {
    const address = currentAddress();
    if (address.kind === 'transaction') this.#select(address.tx, address.block);
    else if (address.kind === 'other') this.#select(address.text);
    else return false;
    return true;
  }

  #select(text: string, block?: number): void {
    this.#input.value = text;
    this.#tx = isHash(text) ? (text.toLowerCase() as Hex) : undefined;
    this.#block = block;
    const isWrong = text !== '' && !this.#tx;
    this.#input.ariaInvalid = String(isWrong);
    show(byId('transaction-state'), isWrong ? 'A transaction hash is 0x and 64 hexadecimal digits.' : this.#tx && 'Looking it up…');
    show(byId('transaction'));
    void this.refresh();
  }

  async #find(tx: Hex): Promise<Receipt> {
    const holder = [this.opened.block, ...this.feed.blocks].find((block) => block?.unordered.some((found) => found.tx === tx));
    // It is kept, since the block will leave the recent ones.
    const number = (this.#block = holder?.number ?? this.#block);
    const inBlock = number === undefined ? undefined : await this.nodes.ask((link) => unorderedReceipt(link, tx, number), Boolean);
    const receipt = await findReceipt(this.nodes, tx).catch((error: unknown) => {
      if (inBlock) return inBlock;
      throw error;
    });
    return receipt.turn ? receipt : (inBlock ?? receipt);
  }

  #draw(receipt: Receipt): void {
    const { tx, state, turn } = receipt;
    const index = turn?.index ?? undefined;
    const isInBlock = turn !== null && index !== undefined;
    const call = isInBlock ? this.results.peek(turn.hash, (block) => block.callAt(index, tx)) : {};
    const effect = isInBlock && state === 'executed' ? this.results.peek(turn.hash, (block) => block.effectAt(index)) : undefined;
    const isUnseen = state === 'unknown' && this.feed.status?.mode === 'stock';
    show(byId('transaction-state'), ...(isUnseen ? notFound(this.feed) : summary(receipt, effect)));
    show(byId('transaction'), ...callDetails(call, effect?.value, this.feed.chain), ...(isUnseen ? [] : details(receipt, this.feed)));
  }
}
