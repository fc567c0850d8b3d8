// The exchange chain on four nodes of the `fairlane` binary, and its upgrade to fair ordering.
import { Keyring } from '@polkadot/api';
import { u8aToHex } from '@polkadot/util';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Network } from '../network/lib/network.mjs';
import { fairlane } from '../network/lib/node.mjs';
import { send, sudo } from '../network/lib/transactions.mjs';
import { builtRuntime } from '../network/lib/wasm.mjs';

const keyring = new Keyring({ type: 'ed25519' });
export const account = (name) => keyring.addFromUri(`//${name}`);
export const operators = ['Alice', 'Bob', 'Charlie', 'Dave'].map(account);
export const [admin] = operators;
export const [user, bot, payer] = ['User', 'Bot', 'Payer'].map(account);

export const TOKEN = 10n ** 9n;
export const ASSETS = [1, 2];
export const runtime = (name) => u8aToHex(builtRuntime(`${name}.compact.compressed.wasm`, 'dex-runtime'));

/** Starts the stock chain, with a pool of 100,000 tokens of each asset. */
export async function start(network = new Network()) {
  const tokens = (count) => Number(BigInt(count) * TOKEN);
  const patch = {
    balances: { balances: [...operators, user, bot, payer].map(({ address }) => [address, tokens(1_000_000)]) },
    session: { keys: operators.map(({ address }) => [address, address, { aura: address, grandpa: address }]) },
    sudo: { key: admin.address },
    assets: {
      assets: ASSETS.map((id) => [id, admin.address, true, 1]),
      accounts: ASSETS.flatMap((id) => [admin, user, bot].map(({ address }) => [id, address, tokens(1_000_000)])),
    },
    assetConversion: { pools: [[...ASSETS, admin.address, tokens(100_000), tokens(100_000)]] },
  };
  const genesis = { runtimeGenesis: { code: runtime('stock'), patch } };
  const chain = join(network.directory, 'dex.json');
  writeFileSync(chain, JSON.stringify({ name: 'Exchange', id: 'dex', chainType: 'Local', bootNodes: [], genesis }));
  writeFileSync(chain, fairlane('export-chain-spec', '--chain', chain, '--raw'));
  return network.start({ chain, fair: false });
}

export async function upgrade({ validators: [{ api }] }) {
  // polkadot.js changes its types while it follows this call, so its events are not read.
  await api.tx.sudo.sudo(api.tx.system.setCode(runtime('fair'))).signAndSend(admin, { nonce: -1 });
}

/** The operator makes a lane key while the node runs, and registers it. */
export function register({ validators }, index, base = validators[index].base) {
  const [{ api }, operator] = [validators[0], operators[index]];
  const printed = fairlane('keygen', '--lane-only', '--base-path', base, '--chain-id', 'dex', '--account', operator.address);
  return send(api.tx.microblocks.registerKey(...printed.match(/0x\w+/g)), operator);
}

export const enable = ({ validators: [{ api }] }) => sudo(api, api.tx.fairOrdering.enable(), admin);
