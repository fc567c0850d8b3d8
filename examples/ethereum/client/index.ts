// viem, connected to the example chain.
import { ApiPromise, WsProvider } from '@polkadot/api';
import { createWalletClient, custom, defineChain, publicActions, type Account } from 'viem';
import { mnemonicToAccount } from 'viem/accounts';
import { Provider } from './provider.js';

export { accountOf, wrap } from './revive.js';

export const chain = defineChain({
  id: 1337,
  name: 'Fairlane Ethereum example',
  nativeCurrency: { name: 'Fair', symbol: 'FAIR', decimals: 18 },
  rpcUrls: { default: { http: [] } },
  blockTime: 500,
  // A transaction is skipped if the base fee passes its limit while it waits. Only the base fee is charged.
  fees: { baseFeeMultiplier: 10 },
  // A transaction that has a stamp cannot be replaced.
  supportsTransactionReplacementDetection: false,
});

/** The first five have funds. Everybody knows their keys: Ethereum's tools use them for tests. */
export const devAccount = (addressIndex: number) => mnemonicToAccount(`${'test '.repeat(11)}junk`, { addressIndex });

export async function connect(url: string) {
  const socket = new WsProvider(url);
  const api = new ApiPromise({ provider: socket, noInitWarn: true });
  await api.isReadyOrError.catch(async () => {
    await socket.disconnect();
    throw new Error(`no node answers at ${url}`);
  });
  const provider = new Provider(api, socket);
  const transport = custom(provider, { retryCount: 0 });
  return {
    provider,
    /** A client that reads the chain, and signs as `account`. */
    clientOf: (account: Account) => createWalletClient({ account, chain, transport }).extend(publicActions),
    disconnect: () => api.disconnect(),
  };
}

export type Client = ReturnType<Awaited<ReturnType<typeof connect>>['clientOf']>;
