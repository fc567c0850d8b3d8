// The calls that go past the queue, and so work while finality stands still.
import type { Call, Chain, Transaction } from './chain.js';
import { Refused } from './failure.js';

const FORCE = 'grandpa.noteStalled';
const RESCUES = ['validatorSet.removeValidator', 'microblocks.reopen', 'fairOrdering.disable', FORCE];
/** For each wrapper that the runtime lets through, which argument is its call. */
const WRAPPERS = new Map([
  ['sudo.sudo', 0],
  ['sudo.sudoUncheckedWeight', 0],
  ['multisig.asMultiThreshold1', 1],
  ['multisig.asMulti', 3],
]);
/** The blocks after which a forced set takes over. Finality must lag by more before one is forced. */
const FORCED_DELAY = 8;

export const nameOf = ({ section, method }: Call) => `${section}.${method}`;

function innermost(call: Call): Call {
  const index = WRAPPERS.get(nameOf(call));
  return index === undefined ? call : innermost(call.args[index] as Call);
}

export const isRescue = (call: Call) => RESCUES.includes(nameOf(innermost(call)));

export async function forceValidators(chain: Chain): Promise<Transaction> {
  return chain.call(FORCE, FORCED_DELAY, (await chain.finalized()).number);
}

/** A forced set gives up GRANDPA's safety, so it is refused unless finality stands at the block that it names. */
export async function checkForcing(chain: Chain, call: Call): Promise<void> {
  const inner = innermost(call);
  if (nameOf(inner) !== FORCE) return;
  const [named, best, finalized] = [Number(inner.args[1]?.toString()), await chain.best(), await chain.finalized()];
  if (best.number - finalized.number <= FORCED_DELAY) {
    throw new Refused(`finality has not stalled: block ${finalized.number} is final, and the best is ${best.number}. No set may be forced`);
  }
  if (named !== finalized.number) throw new Refused(`the call names block ${named} as the last final one, but this node has ${finalized.number}. Propose it anew`);
}
