// Compiles and deploys contracts/Exchange.sol.
import { readFileSync } from 'node:fs';
import solc from 'solc';
import { encodeFunctionData, maxUint256, parseEther, parseEventLogs, type Abi, type Address, type Hex, type Log } from 'viem';
import type { Client } from './index.js';

type Name = 'Token' | 'Exchange';

interface Compiled {
  errors?: { formattedMessage: string }[];
  contracts: { source: Record<Name, { abi: Abi; evm: { bytecode: { object: string } } }> };
}

/** What the exchange begins with, of each token. */
const LIQUIDITY = parseEther('100000');

function compile() {
  const content = readFileSync(new URL('../contracts/Exchange.sol', import.meta.url), 'utf8');
  const settings = { evmVersion: 'cancun', optimizer: { enabled: true }, outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object'] } } };
  const input = JSON.stringify({ language: 'Solidity', sources: { source: { content } }, settings });
  const { errors, contracts } = JSON.parse(solc.compile(input) as string) as Compiled;
  if (errors?.length) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join('\n'));
  return contracts.source;
}

const contracts = compile();
export const tokenAbi = contracts.Token.abi;
export const exchangeAbi = contracts.Exchange.abi;

/** The receipt of a transaction, once it is final. Throws if it has reverted. */
export async function succeeded(client: Client, hash: Hex) {
  const receipt = await client.waitForTransactionReceipt({ hash });
  if (receipt.status !== 'success') throw new Error(`${hash} has reverted`);
  return receipt;
}

async function deploy(client: Client, name: Name, args: unknown[]): Promise<Address> {
  const { abi, evm } = contracts[name];
  const hash = await client.deployContract({ abi, args, bytecode: `0x${evm.bytecode.object}` });
  const { contractAddress } = await succeeded(client, hash);
  if (!contractAddress) throw new Error(`${hash} has made no contract`);
  return contractAddress;
}

/** Calls a function of each of `tokens`, and waits for all. */
async function callEach(client: Client, tokens: Address[], functionName: string, args: unknown[]): Promise<void> {
  const hashes: Hex[] = [];
  for (const address of tokens) hashes.push(await client.writeContract({ address, abi: tokenAbi, functionName, args }));
  await Promise.all(hashes.map((hash) => succeeded(client, hash)));
}

/** Deploys two tokens and their exchange. Each of `traders` gets tokens, and lets the exchange take them. */
export async function deployExchange(owner: Client, traders: Client[]) {
  const supply = LIQUIDITY * BigInt(traders.length + 1);
  const tokens: [Address, Address] = [await deploy(owner, 'Token', [supply]), await deploy(owner, 'Token', [supply])];
  const address = await deploy(owner, 'Exchange', tokens);
  for (const holder of [address, ...traders.map(({ account }) => account.address)]) {
    await callEach(owner, tokens, 'transfer', [holder, LIQUIDITY]);
  }
  await Promise.all(traders.map((trader) => callEach(trader, tokens, 'approve', [address, maxUint256])));
  return { address, tokens };
}

/** The data of a transaction that sells `amount` of the token `sold`, for at least `least`. */
export const swapData = (sold: Address, amount: bigint, least: bigint): Hex =>
  encodeFunctionData({ abi: exchangeAbi, functionName: 'swap', args: [sold, amount, least] });

/** What a swap gave, by the logs of its receipt. */
export function receivedIn(logs: Log[]): bigint {
  const [swapped] = parseEventLogs({ abi: exchangeAbi, eventName: 'Swapped', logs });
  return (swapped?.args as { received: bigint } | undefined)?.received ?? 0n;
}
