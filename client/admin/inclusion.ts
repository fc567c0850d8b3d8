// Sends a transaction, and finds the block that executes it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Chain, Head, Hex, Transaction } from './chain.js';
import { messageOf, NoAnswer, Refused } from './failure.js';
import { isRescue } from './rescue.js';

const POLL_MS = 200;
/** A call that goes past the queue cannot wait for finality. It counts once so many blocks follow its own. */
const DEPTH = 3;
/** How far below the best block a fork can begin that executes the transaction. */
const FORK_BLOCKS = 16;
const ENDINGS = ['invalid', 'dropped', 'usurped'];
/** The runtime's own reasons, by their number in `Custom(N)`. */
const REASONS = ['', 'the signer is not a member', 'the signer is suspended', 'only the admin makes assets and pools', "the signer's bytes for the day are used up"];

export interface Inclusion extends Head {
  index: number;
  isFinal: boolean;
}

/** Looks for a transaction in the blocks above `floor`, and fetches each block once. */
class Search {
  readonly #seen = new Map<Hex, { parent: Hex; index: number }>();

  constructor(
    private readonly chain: Chain,
    private readonly bytes: Hex,
    private readonly floor: number,
  ) {}

  async from({ hash, number }: Head): Promise<(Head & { index: number }) | undefined> {
    for (; number > this.floor; number--) {
      let seen = this.#seen.get(hash);
      if (!seen) {
        const block = await this.chain.block(hash);
        if (!block) break;
        this.#seen.set(hash, (seen = { parent: block.header.parentHash, index: block.extrinsics.indexOf(this.bytes) }));
      }
      if (seen.index >= 0) return { hash, number, index: seen.index };
      hash = seen.parent;
    }
    return undefined;
  }
}

async function whyEnded(chain: Chain, hash: Hex, ending: string): Promise<Refused> {
  const { reason } = await chain.rpc<{ reason: string | null }>('fairlane_receipt', hash).catch(() => ({ reason: null }));
  const why = REASONS[Number(/Custom\((\d+)\)/.exec(reason ?? '')?.[1])] || reason;
  return new Refused(`the transaction ended as ${ending}, and did not execute${why ? `: ${why}` : ''}`);
}

export async function include(chain: Chain, transaction: Transaction, timeoutSeconds: number): Promise<Inclusion> {
  const [bytes, hash, mayPass] = [transaction.toHex(), transaction.hash.toHex(), isRescue(transaction.method)];
  const search = new Search(chain, bytes, Math.max((await chain.finalized()).number, (await chain.best()).number - FORK_BLOCKS));
  const deadline = performance.now() + 1000 * timeoutSeconds;
  let ending: string | undefined;
  const hear = (_: Error | null, status: unknown) => (ending ??= ENDINGS.find((name) => status === name || name in Object(status)));
  try {
    await chain.provider.subscribe('author_extrinsicUpdate', 'author_submitAndWatchExtrinsic', [bytes], hear);
  } catch (error) {
    // Without a code it is no answer of the node's, which may have the transaction.
    throw 'code' in Object(error) ? new Refused(`the node refused the transaction: ${messageOf(error)}`) : new NoAnswer(messageOf(error));
  }
  for (; performance.now() < deadline; await sleep(POLL_MS)) {
    // Taken first, so that the blocks are at least as new.
    const ended = ending;
    const final = await search.from(await chain.finalized());
    if (final) return { ...final, isFinal: true };
    const best = await chain.best();
    const found = await search.from(best);
    if (found && mayPass && best.number >= found.number + DEPTH) return { ...found, isFinal: false };
    if (!found && ended) throw await whyEnded(chain, hash, ended);
  }
  throw new NoAnswer(`no outcome within ${timeoutSeconds} s`);
}
