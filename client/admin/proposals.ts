// The open proposals of the admin and the registrar. The multisig pallet stores only a call's hash, so the
// call and the signatories come from the transaction that proposed it. Nodes keep that block long after its state.
import type { Option } from '@polkadot/types';
import type { Extrinsic, Multisig as Stored, Timepoint } from '@polkadot/types/interfaces';
import type { Codec } from '@polkadot/types/types';
import { blake2AsHex } from '@polkadot/util-crypto';
import { multisigOf, type Account, type Multisig } from './accounts.js';
import { accountOf, type Call, type Chain, type Hex } from './chain.js';
import { BadInput, Refused } from './failure.js';
import { nameOf } from './rescue.js';

export interface Proposal {
  hash: Hex;
  account: Account;
  isAdmins: boolean;
  when: Timepoint;
  proposer: Account;
  approvals: Account[];
  /** Checked against the hash. Missing if only the hash was proposed, or the node lacks the block. */
  call: Call | undefined;
  /** Checked against the account. */
  multisig: Multisig | undefined;
}

export const hashOf = (call: Call) => blake2AsHex(call.toU8a());

export function parseHash(text: string): Hex {
  if (!/^0x[\da-f]{64}$/i.test(text)) throw new BadInput(`"${text}" is not a proposal's hash, which is 0x and 64 hex digits`);
  return text.toLowerCase() as Hex;
}

/** A call and all those inside it, since a signatory may propose through a proxy or in a batch. */
function* callsIn(value: Codec): Generator<Call> {
  if (Array.isArray(value)) for (const item of value as Codec[]) yield* callsIn(item);
  else if (value instanceof Map && 'callIndex' in value) {
    const call = value as Codec as Call;
    yield call;
    for (const argument of call.args) yield* callsIn(argument);
  }
}

async function proposingCalls(chain: Chain, { height, index }: Timepoint): Promise<Call[]> {
  const hash = await chain.rpc<Hex | null>('chain_getBlockHash', height.toNumber());
  const bytes = hash && (await chain.block(hash))?.extrinsics[index.toNumber()];
  try {
    return bytes ? [...callsIn(chain.api.registry.createType<Extrinsic>('Extrinsic', bytes).method)] : [];
  } catch {
    // An upgrade has changed its call since.
    return [];
  }
}

async function complete(chain: Chain, account: Account, isAdmins: boolean, hash: Hex, stored: Stored): Promise<Proposal> {
  const [calls, proposer] = [await proposingCalls(chain, stored.when), accountOf(stored.depositor)];
  const multisig = calls
    .filter((call) => ['multisig.asMulti', 'multisig.approveAsMulti'].includes(nameOf(call)))
    .map(({ args }) => multisigOf([proposer, ...[...(args[1] as Codec & Codec[])].map(accountOf)], account))
    .find(Boolean);
  const call = calls.find((it) => hashOf(it) === hash);
  return { hash, account, isAdmins, when: stored.when, proposer, approvals: [...stored.approvals].map(accountOf), call, multisig };
}

async function governors(chain: Chain): Promise<[Account, isAdmin: boolean][]> {
  const [admin, registrar] = await Promise.all([chain.admin(), chain.registrar()]);
  return [...new Set([admin, registrar])].flatMap((account) => (account ? [[account, account === admin]] : []));
}

export async function* openProposals(chain: Chain): AsyncGenerator<Proposal> {
  for (const [account, isAdmin] of await governors(chain)) {
    for await (const [hash, stored] of chain.entries<Stored>('multisig.multisigs', account)) yield complete(chain, account, isAdmin, hash.toHex(), stored);
  }
}

export async function isOpen(chain: Chain, account: Account, hash: Hex): Promise<boolean> {
  return (await chain.read<Option<Stored>>('multisig.multisigs', account, hash)).isSome;
}

export async function findProposal(chain: Chain, hash: Hex): Promise<Proposal> {
  for (const [account, isAdmin] of await governors(chain)) {
    const stored = await chain.read<Option<Stored>>('multisig.multisigs', account, hash);
    if (stored.isSome) return complete(chain, account, isAdmin, hash, stored.unwrap());
  }
  throw new Refused(`no open proposal has the hash ${hash}. It may have been executed or cancelled`);
}
