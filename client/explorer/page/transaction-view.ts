import { isKind, messageOf, quote } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import { findReceipt } from '../../src/queries.js';
import { isHash } from '../../src/shape.js';
import type { Hex, Receipt } from '../../src/types.js';
import { byId, el, hint, show, tag, term, type Child } from './dom.js';
import { clock, integer } from './format.js';
import { timeline } from './timeline.js';

const STATES: Record<Receipt['state'], string> = {
  unknown: 'No node knows this transaction',
  received: 'Received, with no stamp on chain yet',
  stamped: 'Stamped, and waiting for its release',
  queued: 'Released, and waiting in the queue',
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

function details(receipt: Receipt): Child[] {
  const { stamps, release, note } = receipt;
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
        term('Released in', `#${release.block}`),
        term('Queue position', integer(release.position)),
      ),
    batch && hint(`It is in a batch of ${batch.size}, from position ${integer(batch.first)}: the validators’ orders did not separate these.`),
    overdue && hint('It was overdue: the batch rule had not placed it in time, so its median did.'),
  ];
}

/** The transaction that the address names after its `#`. */
export class TransactionView {
  readonly #input = byId('hash') as HTMLInputElement;
  #tx: Hex | undefined;

  constructor(private readonly nodes: Nodes) {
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
      show(byId('transaction'), ...details(receipt));
    } catch (error) {
      if (tx !== this.#tx || isKind(error, 'unreachable')) return;
      show(byId('transaction-state'), `No receipt. ${messageOf(error)}`);
      show(byId('transaction'));
    }
  }
}
