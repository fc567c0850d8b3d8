import assert from 'node:assert/strict';
import { account, alice, balanceOf, send, sign, UNIT } from './transactions.mjs';

let payees = 0;
const payment = ({ tx }, { address }) => tx.balances.transferKeepAlive(address, UNIT);

/** Pays a new account through `node`, and checks that it has the money once that is final. */
export async function transfer({ api }, payer = alice) {
  const payee = account(`payee-${payees++}`);
  await send(payment(api, payee), payer);
  assert.equal(await balanceOf(api, payee), UNIT);
}

/** Hands `node` a transfer with the next nonce, and returns its payee without waiting for a block. */
export async function offer(node, payer) {
  const payee = account(`payee-${payees++}`);
  const nonce = await node.rpc('system_accountNextIndex', payer.address);
  await node.rpc('author_submitExtrinsic', sign(node.api, payment(node.api, payee), payer, nonce).toHex());
  return payee;
}

export const isPaid = async ({ api }, payee) => (await balanceOf(api, payee)) === UNIT;

export async function isPaidForGood(node, payee) {
  return isPaid({ api: await node.api.at(await node.rpc('chain_getFinalizedHead')) }, payee);
}
