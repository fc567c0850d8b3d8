// Each program here makes one transfer, and prints what its client said. Arguments: NODE SEED PAYEE AMOUNT ERA.
// ERA is `default` for the client's own, or `long`.
import { Keyring } from '@polkadot/api';
import { hexToU8a } from '@polkadot/util';
import { cryptoWaitReady } from '@polkadot/util-crypto';

await cryptoWaitReady();
const [, , node, seed, payee, units, era] = process.argv;

export { node, payee };
export const sender = new Keyring({ type: 'sr25519' }).addFromSeed(hexToU8a(seed));
export const amount = BigInt(units);
export const isLong = era === 'long';

/** `nonces` are the answers of `AccountNonceApi` before and after the transfer. */
export function report({ tx, block, ok, nonces }) {
  process.stdout.write(`${JSON.stringify({ tx, block, ok, nonces })}\n`, () => process.exit());
}
