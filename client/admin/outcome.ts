// Reads what a transaction did. A sudo or multisig call succeeds even when the call inside it fails.
import type { Vec } from '@polkadot/types';
import type { DispatchError, DispatchResult, Event, EventRecord } from '@polkadot/types/interfaces';
import type { Chain } from './chain.js';
import { Refused } from './failure.js';
import type { Inclusion } from './inclusion.js';

/** These have the error itself as a field. Others, such as `sudo.Sudid` and `multisig.MultisigExecuted`, have a result. */
const FAILURES = ['system.ExtrinsicFailed', 'utility.BatchInterrupted', 'utility.ItemFailed'];

const nameOf = ({ section, method }: Event) => `${section}.${method}`;

function errorIn(event: Event): DispatchError | undefined {
  const fields = [...event.data];
  if (FAILURES.includes(nameOf(event))) return fields.find((field) => 'isModule' in field) as DispatchError | undefined;
  return (fields as DispatchResult[]).find((field) => field.isErr)?.asErr;
}

function explain(error: DispatchError): string {
  if (!error.isModule) return `${error.type} ${error.value.toString()}`.trim();
  const { section, name, docs } = error.registry.findMetaError(error.asModule);
  return `${section}.${name}. ${docs.join(' ')}`.trim();
}

/** What to tell the user. Throws if any call in the transaction failed. */
export async function outcomeOf(chain: Chain, { hash, number, index, isFinal }: Inclusion): Promise<string> {
  const records = (await (await chain.api.at(hash)).query.system?.events?.<Vec<EventRecord>>()) ?? [];
  const events = [...records].filter(({ phase }) => phase.isApplyExtrinsic && phase.asApplyExtrinsic.eq(index)).map(({ event }) => event);
  const where = `in block ${number}${isFinal ? '' : ', which is not final yet'}`;
  const error = events.map(errorIn).find(Boolean);
  if (error) throw new Refused(`the call failed ${where}: ${explain(error)}`);
  const named = (name: string) => events.find((event) => nameOf(event) === name);
  if (!named('system.ExtrinsicSuccess')) throw new Error(`the node has no events for the transaction ${where}`);
  if (named('multisig.MultisigExecuted')) return `Executed ${where}.`;
  if (named('multisig.MultisigCancelled')) return `Cancelled ${where}.`;
  const [proposed, approved] = [named('multisig.NewMultisig'), named('multisig.MultisigApproval')];
  const proposal = (proposed ?? approved)?.data.at(-1)?.toHex();
  return proposal ? `${proposed ? 'Proposed' : 'Approved'} ${where}. Another signatory runs: fairlane-admin approve ${proposal}` : `Executed ${where}.`;
}
