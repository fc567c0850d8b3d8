import { ApiPromise, WsProvider } from '@polkadot/api';
import { amount, isLong, node, payee, report, sender } from './sender.mjs';

const api = await ApiPromise.create({ provider: new WsProvider(node), noInitWarn: true });
const nonce = async () => (await api.call.accountNonceApi.accountNonce(sender.address)).toNumber();

const options = isLong ? { era: 4096 } : {};
const before = await nonce();
const { txHash, status, dispatchError } = await new Promise((resolve, reject) => {
  const transfer = api.tx.balances.transferKeepAlive(payee, amount);
  transfer.signAndSend(sender, { nonce: -1, ...options }, (result) => result.isFinalized && resolve(result)).catch(reject);
});
report({ tx: txHash, block: status.asFinalized, ok: !dispatchError, nonces: [before, await nonce()] });
