import { Keyring } from '@polkadot/api';
import { cryptoWaitReady } from '@polkadot/util-crypto';
import { eventually, until } from './wait.mjs';

await cryptoWaitReady();
const keyring = new Keyring({ type: 'sr25519' });

export const UNIT = 10n ** 12n;
export const account = (name) => keyring.addFromUri(`//${name}`);
export const [alice, bob, charlie, dave, eve, ferdie] = ['Alice', 'Bob', 'Charlie', 'Dave', 'Eve', 'Ferdie'].map(account);

const LAST = ['Finalized', 'Invalid', 'Dropped', 'Usurped', 'FinalityTimeout'];

/**
 * Follows what `start(callback)` sends. Resolves once the node has accepted it, to `{ done }`: a
 * promise of the statuses up to the last one, and the last result.
 */
export async function follow(start) {
  const statuses = [];
  let finish;
  const last = new Promise((resolve) => (finish = resolve));
  await start((result) => {
    statuses.push(result.status.type);
    if (LAST.includes(result.status.type)) finish({ statuses, result });
  });
  return { statuses, done: () => eventually(`a last status after ${statuses}`, last) };
}

export async function signAndFinish(call, signer, options = {}) {
  const { done } = await follow((callback) => call.signAndSend(signer, options, callback));
  return done();
}

/** Sends a call, and returns its events once it is finalized. Throws if it, or a call in it, fails. */
export async function send(call, signer) {
  const { statuses, result } = await signAndFinish(call, signer, { nonce: -1 });
  if (statuses.at(-1) !== 'Finalized') throw new Error(`the call ended as ${statuses.at(-1)}`);
  const events = result.events.map(({ event }) => event);
  const inner = events.flatMap(({ data }) => [...data]).find((field) => field.isErr)?.asErr;
  const error = result.dispatchError ?? inner;
  if (error) throw new Error(error.isModule ? error.registry.findMetaError(error.asModule).name : `${error}`);
  return events;
}

export const sudo = (api, call, signer = alice) => send(api.tx.sudo.sudo(call), signer);

/** Sends a transaction that is already signed, through any node's API. */
export function watch(api, signed) {
  return follow((callback) => api.tx(signed.toHex()).send(callback));
}

export async function nonceOf(api, signer) {
  return (await api.query.system.account(signer.address)).nonce.toNumber();
}

export async function balanceOf(api, { address }) {
  return (await api.query.system.account(address)).data.free.toBigInt();
}

/** Signs without asking the node anything. */
export function sign({ genesisHash, runtimeVersion }, call, signer, nonce, options = {}) {
  return call.sign(signer, { nonce, genesisHash, blockHash: genesisHash, runtimeVersion, ...options });
}

/** New accounts that hold `amount` each, in a finalized block. */
export async function fund(api, names, amount = 1000n * UNIT, payer = ferdie) {
  const accounts = names.map(account);
  const sent = [];
  for (const { address } of accounts) {
    const transfer = api.tx.balances.transferKeepAlive(address, amount);
    sent.push(await follow((callback) => transfer.signAndSend(payer, { nonce: -1 }, callback)));
  }
  await Promise.all(sent.map(({ done }) => done()));
  return accounts;
}

/** The hashes of the signed extrinsics in finalized blocks from `first` on, in order. */
export async function executed(node, first = 1) {
  const hashes = [];
  const last = await node.finalized();
  for (let number = first; number <= last; number++) {
    const { block } = await node.api.rpc.chain.getBlock(await node.rpc('chain_getBlockHash', number));
    hashes.push(...block.extrinsics.filter((xt) => xt.isSigned).map((xt) => xt.hash.toHex()));
  }
  return hashes;
}

/** The events of a pallet in finalized blocks from `first` on. */
export async function orderingEvents(node, first = 1, pallet = 'fairOrdering') {
  const found = [];
  const last = await node.finalized();
  for (let number = first; number <= last; number++) {
    const at = await node.api.at(await node.rpc('chain_getBlockHash', number));
    for (const { event } of await at.query.system.events()) {
      if (event.section === pallet) found.push({ name: event.method, ...event.data.toHuman() });
    }
  }
  return found;
}

/** Waits until each account's nonce in the finalized block has reached its target. */
export function untilNonces(node, targets) {
  return until('the transactions to be finalized', async () => {
    const at = await node.api.at(await node.rpc('chain_getFinalizedHead'));
    const nonces = await Promise.all(targets.map(([signer]) => nonceOf(at, signer)));
    return targets.every(([, target], index) => nonces[index] >= target);
  });
}
