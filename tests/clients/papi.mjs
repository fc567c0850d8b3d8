// polkadot-api's transfer, whatever its provider.
import { createClient } from 'polkadot-api';
import { getTxCreator } from 'polkadot-api/tx-creator';
import { amount, isLong, payee, report, sender } from './sender.mjs';

/** The signature comes once `confirm` has resolved. */
export async function transferThrough(provider, confirm = async () => {}) {
  const api = createClient(provider).getUnsafeApi();
  const nonce = () => api.apis.AccountNonceApi.account_nonce(sender.address);
  const creator = getTxCreator(sender.publicKey, 'Sr25519', (payload) => confirm().then(() => sender.sign(payload)));

  const options = isLong ? { mortality: { mortal: true, period: 4096 } } : {};
  const before = await nonce();
  const transfer = api.tx.Balances.transfer_keep_alive({ dest: { type: 'Id', value: payee }, value: amount });
  const { txHash, block, ok } = await transfer.createAndSubmit(creator, options);
  report({ tx: txHash, block: block.hash, ok, nonces: [before, await nonce()] });
}
