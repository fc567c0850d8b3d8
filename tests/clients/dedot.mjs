import { DedotClient, WsProvider } from 'dedot';
import { amount, isLong, node, payee, report, sender } from './sender.mjs';

const client = await DedotClient.new(new WsProvider(node));
const nonce = () => client.call.accountNonceApi.accountNonce(sender.address);

const options = isLong ? { mortality: { type: 'Mortal', period: 4096 } } : {};
const before = await nonce();
const { txHash, status, dispatchError } = await client.tx.balances.transferKeepAlive(payee, amount).signAndSend(sender, options).untilFinalized();
report({ tx: txHash, block: status.value.blockHash, ok: !dispatchError, nonces: [before, await nonce()] });
