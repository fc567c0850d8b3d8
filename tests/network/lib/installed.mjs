import assert from 'node:assert/strict';
import { Node } from './node.mjs';
import { account, alice, balanceOf, send, UNIT } from './transactions.mjs';

/** Runs `binary --dev`, and checks that a transfer is stamped and finalized. */
export async function finalizeTransferOnDev(network, binary) {
  const node = await Node.create(network.directory, 'installed', ['--dev']);
  network.nodes.push(node);
  const { api } = await node.start(binary);
  const [receiver, transfer] = [account('Receiver'), api.tx.balances.transferKeepAlive(account('Receiver').address, UNIT)];
  await send(transfer, alice);
  assert.equal(await balanceOf(api, receiver), UNIT);
  assert.equal((await node.rpc('fairlane_receipt', transfer.hash.toHex())).stamps.length, 1);
}
