// The commands that only read.
import type { Option, Vec } from '@polkadot/types';
import type { Codec } from '@polkadot/types/types';
import type { Account } from './accounts.js';
import { accountOf, type Call, type Chain } from './chain.js';
import { showCall } from './decode.js';
import { messageOf } from './failure.js';
import { openProposals, type Proposal } from './proposals.js';
import { showPrices, showTerms } from './settings.js';
import { say } from './terminal.js';

/** Of each call in a list. */
const MAX_LISTED_LINES = 8;

interface Member extends Codec {
  standing: Codec;
}

export const describe = (chain: Chain, call: Call) => showCall(chain.api.registry.metadata, call.toU8a());

export async function chainLine({ api }: Chain): Promise<string> {
  return `Chain: ${(await api.rpc.system.chain()).toString()}, with the genesis hash ${api.genesisHash.toHex()}`;
}

export async function status(chain: Chain): Promise<void> {
  const [best, finalized, admin] = await Promise.all([chain.best(), chain.finalized(), chain.admin()]);
  say(await chainLine(chain), `Blocks: ${best.number}, of which ${finalized.number} are final`);
  say(`Runtime: version ${chain.api.runtimeVersion.specVersion.toNumber()}`, `Admin: ${admin ?? 'none'}`);
  if (chain.has('members.currentTerms')) say(`Registrar: ${(await chain.registrar()) ?? 'none'}`, `Terms: ${await showTerms(chain)}`);
  if (chain.has('token.currentPrices')) say(`Prices: ${await showPrices(chain)}`);
  if (!chain.has('validatorSet.members')) return;
  const accounts = async (storage: string) => [...(await chain.read<Vec<Codec>>(storage))].map(accountOf);
  const [wanted, seated] = await Promise.all([accounts('validatorSet.members'), accounts('session.validators')]);
  for (const account of new Set([...seated, ...wanted])) {
    say(`Validator: ${account}${!seated.includes(account) ? ', waits to join' : wanted.includes(account) ? '' : ', is leaving'}`);
  }
}

export async function members(chain: Chain, accounts: Account[]): Promise<void> {
  const show = (account: Account, record?: Member) => say(`${account} ${record?.standing.toString().toLowerCase() ?? 'never admitted'}`);
  for (const account of accounts) show(account, (await chain.read<Option<Member>>('members.records', account)).unwrapOr(undefined));
  if (!accounts.length) for await (const [id, record] of chain.entries<Member>('members.records')) show(accountOf(id), record);
}

function heading({ hash, isAdmins, when, proposer, approvals, multisig }: Proposal): string[] {
  return [
    `Proposal: ${hash}`,
    `For the ${isAdmins ? 'admin' : 'registrar'}, by ${proposer} in block ${when.height.toNumber()}`,
    `Approvals: ${approvals.length}${multisig ? ` of ${multisig.threshold}` : ''}, by ${approvals.join(', ')}`,
  ];
}

const UNKNOWN = 'Call: unknown. This node has only its hash.';

export function show(chain: Chain, proposal: Proposal, call: Call | undefined): void {
  say(...heading(proposal), ...(call ? describe(chain, call) : [UNKNOWN]));
}

/** One proposal that cannot be shown must not hide the others. */
function inBrief(chain: Chain, call: Call): string[] {
  try {
    const lines = describe(chain, call);
    return lines.length > MAX_LISTED_LINES ? [...lines.slice(0, MAX_LISTED_LINES), `  ... \`show\` has all ${lines.length} lines`] : lines;
  } catch (error) {
    return [`Call: unknown, since ${messageOf(error)}.`];
  }
}

export async function list(chain: Chain): Promise<void> {
  let count = 0;
  for await (const proposal of openProposals(chain)) {
    say(...(count++ ? [''] : []), ...heading(proposal), ...(proposal.call ? inBrief(chain, proposal.call) : [UNKNOWN]));
  }
  if (!count) say('No proposal is open.');
}
