// The transaction with which one signer proposes, approves or cancels.
import { multisigOf, type Account, type Multisig } from './accounts.js';
import type { Action } from './actions.js';
import type { Call, Chain, Transaction } from './chain.js';
import { BadInput, Refused } from './failure.js';
import { hashOf, isOpen, type Proposal } from './proposals.js';

export interface Signer {
  account: Account;
  /** All those of its multisig, if the user has named them. */
  signatories: Account[];
}

export interface Intent {
  transaction: Transaction;
  /** What signing it does, in a sentence. */
  effect: string;
}

const NO_WEIGHT = { refTime: 0, proofSize: 0 };

const others = ({ signatories }: Multisig, { account }: Signer) => signatories.filter((other) => other !== account);

/** The call that the admin's or the registrar's account must make for an action. */
async function callFor(chain: Chain, action: Action, isAdmin: boolean): Promise<Transaction> {
  if (!isAdmin && action.origin !== 'registrar') throw new Refused('the registrar can only admit, suspend and expel');
  const call = await action.build(chain);
  return isAdmin && action.origin !== 'admin' ? chain.call('sudo.sudo', call) : call;
}

/** For whom the signer acts, and through which multisig. */
async function roleOf(chain: Chain, { account, signatories }: Signer): Promise<{ isAdmin: boolean; multisig?: Multisig }> {
  const [admin, registrar] = await Promise.all([chain.admin(), chain.registrar()]);
  if (account === admin) return { isAdmin: true };
  if (signatories.includes(account)) {
    const [multisig] = [admin, registrar].flatMap((governor) => (governor && multisigOf(signatories, governor)) || []);
    if (!multisig) throw new Refused(`with no threshold do these ${signatories.length} signatories give the chain's sudo key, ${admin ?? 'which is not set'}, or its registrar`);
    return { isAdmin: multisig.account === admin, multisig };
  }
  if (account === registrar) return { isAdmin: false };
  const hint = signatories.length ? ', nor among the signatories' : '. If it signs for a multisig, name all its signatories with --signatories';
  throw new Refused(`${account} is neither the sudo key nor the registrar${hint}`);
}

export async function propose(chain: Chain, signer: Signer, action: Action): Promise<Intent> {
  const { isAdmin, multisig } = await roleOf(chain, signer);
  const call = await callFor(chain, action, isAdmin);
  const atOnce = `This executes at once, for the ${isAdmin ? 'admin' : 'registrar'}.`;
  if (!multisig) return { transaction: call, effect: atOnce };
  if (multisig.threshold === 1) return { transaction: chain.call('multisig.asMultiThreshold1', others(multisig, signer), call), effect: atOnce };
  const hash = hashOf(call.method);
  if (await isOpen(chain, multisig.account, hash)) throw new Refused(`that is proposed already. Approve ${hash}`);
  return {
    // With the whole call, so that the others can read it from the block.
    transaction: chain.call('multisig.asMulti', multisig.threshold, others(multisig, signer), null, call, NO_WEIGHT),
    effect: `This is approval 1 of ${multisig.threshold} for ${hash}.`,
  };
}

function multisigFor(proposal: Proposal, { account, signatories }: Signer): Multisig {
  const multisig = proposal.multisig ?? multisigOf(signatories, proposal.account);
  if (!multisig) throw new BadInput(`this node cannot tell who signs for ${proposal.account}. Name all its signatories with --signatories`);
  if (!multisig.signatories.includes(account)) throw new Refused(`${account} is no signatory of ${proposal.account}`);
  return multisig;
}

/** The proposal's call. If the user says which action it should be, it must be that. */
export async function callOf(chain: Chain, proposal: Proposal, expected: Action | undefined): Promise<Call | undefined> {
  if (!expected) return proposal.call;
  const { method } = await callFor(chain, expected, proposal.isAdmins);
  if (hashOf(method) !== proposal.hash) throw new Refused(`the proposal is not that action, whose hash is ${hashOf(method)}`);
  return method;
}

/** The proposal is in the best block or before it, so it is older than any block that can place this. */
export async function approve(chain: Chain, signer: Signer, proposal: Proposal, expected: Action | undefined): Promise<Intent> {
  const [multisig, call] = [multisigFor(proposal, signer), await callOf(chain, proposal, expected)];
  if (!call) throw new Refused("this node has only the proposal's hash, and not its call. Ask the proposer for the action, and give it after the hash");
  const { threshold } = multisig;
  const isAgain = proposal.approvals.includes(signer.account);
  // Approvals of the bare hash can reach the threshold without executing.
  if (isAgain && proposal.approvals.length < threshold) throw new Refused(`${signer.account} has approved this already`);
  const count = Math.min(proposal.approvals.length + 1, threshold);
  const { weight } = await chain.api.tx(chain.api.registry.createType('Call', call)).paymentInfo(signer.account);
  return {
    transaction: chain.call('multisig.asMulti', threshold, others(multisig, signer), proposal.when, call, weight),
    effect: `This is approval ${count} of ${threshold} for ${proposal.hash}${count === threshold ? ', and executes it' : ''}.`,
  };
}

export function cancel(chain: Chain, signer: Signer, proposal: Proposal): Intent {
  const multisig = multisigFor(proposal, signer);
  if (signer.account !== proposal.proposer) throw new Refused(`only its proposer, ${proposal.proposer}, can cancel it`);
  return {
    transaction: chain.call('multisig.cancelAsMulti', multisig.threshold, others(multisig, signer), proposal.when, proposal.hash),
    effect: `This cancels ${proposal.hash}, and returns its deposit.`,
  };
}
