import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chain } from '../../examples/ethereum/dist/index.js';
import { fairlane, outputOf } from '../network/lib/node.mjs';

export const SCRIPT = fileURLToPath(new URL('../../scripts/ethereum', import.meta.url));
export const GWEI = 10n ** 9n;
export const ETHER = 10n ** 18n;

/** Starts four validators of the example, with fair ordering on. */
export function start(network) {
  const file = join(network.directory, 'ethereum.json');
  writeFileSync(file, outputOf(SCRIPT, 'spec', '--no-build'));
  // Built once here, and not by each node.
  writeFileSync(file, fairlane('export-chain-spec', '--chain', file, '--raw'));
  return network.start({ chain: file, fair: true });
}

/** Signs an Ethereum transaction without asking a node anything. */
export const sign = ({ account }, fields) =>
  account.signTransaction({ chainId: chain.id, gas: 500_000n, maxFeePerGas: 10_000n * GWEI, maxPriorityFeePerGas: 0n, ...fields });
