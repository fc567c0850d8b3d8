// Who sent a transaction, what it called, and what came of that.
import { quote } from '../../src/errors.js';
import type { CallError, Effect } from '../../src/types.js';
import type { Chain } from './chain.js';
import type { Call } from './decode.js';
import { el, hint, tag, term, type Child } from './dom.js';
import { amount, cut } from './format.js';
import type { Reading } from './results.js';

const SHOWN_ARGS = 16;
const MAX_ARG_LENGTH = 2000;

export const errorName = ({ section, name }: CallError) => quote(`${section}.${name}`);

/** A call inside it may fail, as in a batch or through a proxy, and leave the rest in force. */
export const failedWholly = ({ events }: Effect) => events.some(({ section, method }) => section === 'system' && method === 'ExtrinsicFailed');

export function effectTag({ value, trouble }: Reading<Effect>): HTMLElement {
  if (!value) return tag(trouble ? 'result not known' : 'reading its result…');
  if (!value.error) return tag('succeeded');
  return tag(`${failedWholly(value) ? 'failed' : 'a call in it failed'}: ${errorName(value.error)}`, 'warning');
}

function effectTerms({ error, fee }: Effect, chain: Chain | undefined): Child[] {
  return [error && term('Error', el('strong', 'wild', errorName(error)), ` ${quote(error.docs)}`), fee !== null && chain && term('Fee', amount(fee, chain.token))];
}

function callTerms({ sender, name, args }: Call): Child[] {
  const lines = args.slice(0, SHOWN_ARGS).map(([name, value]) => el('p', 'code', `${quote(name)}: ${cut(value, MAX_ARG_LENGTH)}`));
  return [term('Sender', sender ? el('span', 'code', quote(sender)) : 'None'), term('Call', quote(name), ...lines)];
}

/** A transaction that was not executed has no `effect`. */
export function callDetails(call: Reading<Call>, effect: Effect | undefined, chain: Chain | undefined): Child[] {
  const terms = [...(call.value ? callTerms(call.value) : []), ...(effect ? effectTerms(effect, chain) : [])];
  return [terms.some(Boolean) && el('dl', 'call', ...terms), call.trouble && hint(`Its call cannot be read. ${call.trouble}`)];
}
