// Reads what a transaction did. A sudo or multisig call succeeds even when the call inside it fails.
import type { Vec } from '@polkadot/types';
import type { EventRecord } from '@polkadot/types/interfaces';
import { effectOf } from '../src/effect.js';
import type { Chain } from './chain.js';
import { Refused } from './failure.js';
import type { Inclusion } from './inclusion.js';

/** What to tell the user. Throws if any call in the transaction failed. */
export async function outcomeOf(chain: Chain, { hash, number, index, isFinal }: Inclusion): Promise<string> {
  const records = (await (await chain.api.at(hash)).query.system?.events?.<Vec<EventRecord>>()) ?? [];
  const events = [...records].filter(({ phase }) => phase.isApplyExtrinsic && phase.asApplyExtrinsic.eq(index)).map(({ event }) => event);
  const where = `in block ${number}${isFinal ? '' : ', which is not final yet'}`;
  const { success, error } = effectOf(events);
  if (error) throw new Refused(`the call failed ${where}: ${error.section}.${error.name}. ${error.docs}`.trim());
  if (!success) throw new Error(`the node has no events for the transaction ${where}`);
  const named = (name: string) => events.find(({ section, method }) => `${section}.${method}` === name);
  if (named('multisig.MultisigExecuted')) return `Executed ${where}.`;
  if (named('multisig.MultisigCancelled')) return `Cancelled ${where}.`;
  const [proposed, approved] = [named('multisig.NewMultisig'), named('multisig.MultisigApproval')];
  const proposal = (proposed ?? approved)?.data.at(-1)?.toHex();
  return proposal ? `${proposed ? 'Proposed' : 'Approved'} ${where}. Another signatory runs: fairlane-admin approve ${proposal}` : `Executed ${where}.`;
}
