// Pre-signed transfers, and clients that send them at a fixed rate.
import { compactAddLength, compactToU8a, u8aConcat } from '@polkadot/util';
import { encodeAddress } from '@polkadot/util-crypto';
import { createHash, createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { once } from 'node:events';
import WebSocket from 'ws';
import { sleep, until } from '../network/lib/wait.mjs';

const PKCS8_ED25519 = Buffer.from('302e020100300506032b657004220420', 'hex');
const BURSTS_PER_SECOND = 10;
const FULL = 1016;

/** Ed25519 accounts: Node.js signs for them a hundred times faster than for sr25519. */
export function makeAccounts(count) {
  return Array.from({ length: count }, (_, index) => {
    const seed = createHash('sha256').update(`bench ${index}`).digest();
    const secret = createPrivateKey({ key: Buffer.concat([PKCS8_ED25519, seed]), format: 'der', type: 'pkcs8' });
    const key = createPublicKey(secret).export({ format: 'der', type: 'spki' }).subarray(-32);
    return { secret, key, address: encodeAddress(key), signed: [], next: 0 };
  });
}

/** Signs each account's transfers to its neighbour, `count` more than it has sent. */
export function presign(api, accounts, count) {
  const { specVersion, transactionVersion } = api.runtimeVersion;
  const implicit = u8aConcat(specVersion.toU8a(), transactionVersion.toU8a(), api.genesisHash, api.genesisHash, [0]);
  accounts.forEach((account, index) => {
    const call = api.tx.balances.transferKeepAlive(accounts[(index + 1) % accounts.length].address, 1).method.toU8a();
    for (let nonce = account.signed.length; nonce < account.next + count; nonce++) {
      // Immortal, no tip, no metadata hash.
      const extra = u8aConcat([0], compactToU8a(nonce), [0, 0]);
      const signature = sign(null, u8aConcat(call, extra, implicit), account.secret);
      const bytes = compactAddLength(u8aConcat([0x84, 0], account.key, [0], signature, extra, call));
      // In one piece: joining the pieces of `u8aToHex` later would take the validators' cores.
      account.signed.push(`0x${Buffer.from(bytes).toString('hex')}`);
    }
  });
}

/**
 * Offers `rate` transfers a second for `seconds`, each account to one validator. An account has one
 * transfer in flight at most, and offers a refused one again. Returns when each was accepted.
 * `perRequest` transfers share a JSON-RPC batch, which a node works through one by one. Each
 * validator gets its transfers in `burstsPerSecond` bursts at most. `room` is told how many were sent
 * and not refused, and says how many more may be.
 */
export async function offer(nodes, accounts, rate, seconds, { perRequest = 1, burstsPerSecond = BURSTS_PER_SECOND, room = () => Infinity } = {}) {
  const result = { sentAt: new Map(), answerMillis: [], offered: 0, refused: 0, errors: new Map() };
  const idle = nodes.map((_, index) => accounts.filter((_, account) => account % nodes.length === index));

  const pending = new Map();
  const sockets = nodes.map((node) => new WebSocket(node.url));
  await Promise.all(sockets.map((socket) => once(socket, 'open')));
  sockets.forEach((socket, index) => socket.on('message', (text) => {
    for (const { id, error } of [JSON.parse(text)].flat()) {
      const { account, sent } = pending.get(id);
      pending.delete(id);
      result.answerMillis.push(Date.now() - sent);
      if (!error) result.sentAt.set(account.signed[account.next++], sent);
      else if (error.code === FULL) result.refused++;
      else result.errors.set(error.code, (result.errors.get(error.code) ?? 0) + 1);
      if (account.next < account.signed.length) idle[index].push(account);
    }
  }));

  function burst(index, count) {
    const sent = Date.now();
    const calls = idle[index].splice(0, count).map((account) => {
      pending.set(result.offered, { account, sent });
      return `{"jsonrpc":"2.0","id":${result.offered++},"method":"author_submitExtrinsic","params":["${account.signed[account.next]}"]}`;
    });
    // One write for the burst: the clients share the validators' cores.
    sockets[index]._socket.cork();
    while (calls.length) sockets[index].send(perRequest > 1 ? `[${calls.splice(0, perRequest)}]` : calls.shift());
    sockets[index]._socket.uncork();
  }

  const start = Date.now();
  const steps = seconds * burstsPerSecond * nodes.length;
  let turn = 0;
  const period = 1000 / burstsPerSecond / nodes.length;
  for (let step = 0; step < steps; step++) {
    const due = (at) => Math.floor((at * rate * seconds) / steps);
    const count = due(step + 1) - due(step);
    if (!count) continue;
    await sleep(start + step * period - Date.now());
    burst(turn++ % nodes.length, Math.min(count, room(result.sentAt.size + pending.size)));
  }
  result.ended = Date.now();
  await until('the last answers', () => pending.size === 0, 300_000);
  sockets.forEach((socket) => socket.close());
  return { ...result, started: start };
}
