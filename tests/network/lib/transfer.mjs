// Transfers that need no watch and no recent block, so they suit short slots and nodes that lag.
import { account, alice, balanceOf, sign, UNIT } from './transactions.mjs';
import { until } from './wait.mjs';

let payees = 0;

/** Hands `node` a transfer to a new account, and returns that account without waiting for a block. */
export async function offer(node, payer) {
  const payee = account(`payee-${payees++}`);
  const nonce = await node.rpc('system_accountNextIndex', payer.address);
  const signed = sign(node.api, node.api.tx.balances.transferKeepAlive(payee.address, UNIT), payer, nonce);
  await node.rpc('author_submitExtrinsic', signed.toHex());
  return payee;
}

export const isPaid = async ({ api }, payee) => (await balanceOf(api, payee)) === UNIT;

export async function isPaidForGood(node, payee) {
  const finalized = await node.rpc('chain_getFinalizedHead');
  try {
    return await isPaid({ api: await node.api.at(finalized) }, payee);
  } catch (error) {
    // Finality may leap on, and prune the block.
    if (finalized === (await node.rpc('chain_getFinalizedHead'))) throw error;
    return isPaidForGood(node, payee);
  }
}

/** Pays a new account through `node`, and waits until it has the money in a finalized block. */
export async function transfer(node, payer = alice) {
  const payee = await offer(node, payer);
  await until(`a finalized transfer through ${node.name}`, () => isPaidForGood(node, payee));
}
