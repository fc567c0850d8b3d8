// polkadot-api's transfer, whatever its provider.
import { createClient } from 'polkadot-api';
import { getTxCreator } from 'polkadot-api/tx-creator';
import { amount, payee, report, sender } from './sender.mjs';

export async function transferThrough(provider) {
  const api = createClient(provider).getUnsafeApi();
  const nonce = () => api.apis.AccountNonceApi.account_nonce(sender.address);
  const creator = getTxCreator(sender.publicKey, 'Sr25519', (payload) => sender.sign(payload));

  const before = await nonce();
  const transfer = api.tx.Balances.transfer_keep_alive({ dest: { type: 'Id', value: payee }, value: amount });
  const { txHash, block, ok } = await transfer.createAndSubmit(creator);
  report({ tx: txHash, block: block.hash, ok, nonces: [before, await nonce()] });
}
