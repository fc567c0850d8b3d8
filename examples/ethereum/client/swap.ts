// Deploys the exchange, swaps once, and prints both receipts. Usage: node swap.js [URL]
import { formatEther, parseEther } from 'viem';
import { deployExchange, receivedIn, succeeded, swapData } from './exchange.js';
import { connect, devAccount } from './index.js';

async function main(url = 'ws://127.0.0.1:9944'): Promise<void> {
  const { provider, clientOf, disconnect } = await connect(url);
  try {
    const trader = clientOf(devAccount(1));
    const { address, tokens } = await deployExchange(clientOf(devAccount(0)), [trader]);
    console.log(`The exchange is at ${address}`);

    const hash = await trader.sendTransaction({ to: address, data: swapData(tokens[0], parseEther('100'), parseEther('99')) });
    const { logs, blockNumber, gasUsed } = await succeeded(trader, hash);
    console.log(`${hash} swapped 100 for ${formatEther(receivedIn(logs))} in block ${blockNumber}, with ${gasUsed} gas`);
    console.log(await provider.request({ method: 'fairlane_receipt', params: [hash] }));
  } finally {
    await disconnect();
  }
}

await main(process.argv[2]).catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
});
