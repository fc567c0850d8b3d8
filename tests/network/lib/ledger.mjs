// Signs as a hardware wallet does: with `mode: 1`, and a hash that it derives from the metadata.
import { merkleizeMetadata } from '@polkadot-api/merkleize-metadata';
import { u8aToHex } from '@polkadot/util';
import assert from 'node:assert/strict';
import { account, balanceOf, signAndFinish } from './transactions.mjs';

let payees = 0;

async function transferWithHash(api, signer, [tokenSymbol, decimals]) {
  const metadata = (await api.call.metadata.metadataAtVersion(15)).unwrap().toHex();
  const metadataHash = u8aToHex(merkleizeMetadata(metadata, { tokenSymbol, decimals }).digest());
  const [payee, amount] = [account(`ledger-${payees++}`), api.consts.balances.existentialDeposit.toBigInt()];
  const { statuses } = await signAndFinish(api.tx.balances.transferKeepAlive(payee.address, amount), signer, { mode: 1, metadataHash });
  assert.deepEqual([statuses.at(-1), await balanceOf(api, payee)], ['Finalized', amount]);
}

/** A token is its symbol and its decimals. */
export async function takesOnlyTheHashOf(api, signer, token, others) {
  for (const other of others) await assert.rejects(transferWithHash(api, signer, other), /1010: .*bad signature/);
  await transferWithHash(api, signer, token);
}
