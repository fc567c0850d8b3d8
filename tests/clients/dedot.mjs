import { DedotClient, WsProvider } from 'dedot';
import { amount, node, payee, report, sender } from './sender.mjs';

const client = await DedotClient.new(new WsProvider(node));
const nonce = () => client.call.accountNonceApi.accountNonce(sender.address);

const before = await nonce();
const { txHash, status, dispatchError } = await client.tx.balances.transferKeepAlive(payee, amount).signAndSend(sender).untilFinalized();
report({ tx: txHash, block: status.value.blockHash, ok: !dispatchError, nonces: [before, await nonce()] });
