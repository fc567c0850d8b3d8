import { isKind, messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import { findReceipt } from '../../src/queries.js';
import { isHash } from '../../src/shape.js';
import type { Hex, Receipt, Status } from '../../src/types.js';
import { byId, el, hint, show, tag, term, type Child } from './dom.js';
import type { Feed } from './feed.js';
import { clock, integer } from './format.js';
import { timeline } from './timeline.js';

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

function summary({ state, turn, reason, finalized }: Receipt): Child[] {
  const index = turn && turn.index !== null ? ` at index ${turn.index}` : '';
  const sentence = `${STATES[state]}${turn ? ` in block ${turn.block}${index}` : ''}${reason ? `: ${quote(reason)}` : ''}`;
  return [el('strong', '', sentence), ' ', state !== 'unknown' && state !== 'received' && tag(finalized ? 'finalized' : 'not final')];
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

function details(receipt: Receipt, status: Status | undefined): Child[] {
  const { stamps, release, turn, note } = receipt;
  const opened = opening(receipt, status);
  const { batch, overdue } = release ?? {};
  return [
    note && hint(quote(note)),
    stamps.length > 0 && timeline([{ receipt }]),
    release &&
      el(
        'dl',
        'terms',
        term('Median (UTC)', clock(release.median)),
        term('Watermark', clock(release.watermark)),
        term('Queue position', integer(release.position)),
        term('Placed in', `#${release.block}`),
        opened && term('Opened', opened),
        turn && turn.index !== null && term('Turn in', `#${turn.block}`),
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

  constructor(
    private readonly nodes: Nodes,
    private readonly feed: Feed,
  ) {
    byId('lookup').addEventListener('submit', (event) => {
      event.preventDefault();
      const text = this.#input.value.trim();
      history.pushState(null, '', isHash(text) ? `#${text}` : '#');
      this.select(text);
    });
    addEventListener('hashchange', () => {
      this.select(location.hash.slice(1));
      byId('transaction-title').focus();
    });
    this.select(location.hash.slice(1));
  }

  select(text: string): void {
    this.#input.value = text;
    this.#tx = isHash(text) ? text : undefined;
    const isWrong = text !== '' && !this.#tx;
    this.#input.ariaInvalid = String(isWrong);
    show(byId('transaction-state'), isWrong ? 'A transaction hash is 0x and 64 hexadecimal digits.' : this.#tx && 'Looking it up…');
    show(byId('transaction'));
    void this.refresh();
  }

  async refresh(): Promise<void> {
    const tx = this.#tx;
    if (!tx) return;
    try {
      const receipt = await findReceipt(this.nodes, tx);
      if (tx !== this.#tx) return;
      show(byId('transaction-state'), ...summary(receipt));
      show(byId('transaction'), ...details(receipt, this.feed.status));
    } catch (error) {
      if (tx !== this.#tx || isKind(error, 'unreachable')) return;
      show(byId('transaction-state'), `No receipt. ${messageOf(error)}`);
      show(byId('transaction'));
    }
  }
}
