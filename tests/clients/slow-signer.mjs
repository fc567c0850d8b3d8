// polkadot-api with a signer that waits, as a device does. It prints a line, and signs when its input ends.
import { once } from 'node:events';
import { getWsProvider } from 'polkadot-api/ws';
import { WebSocket } from 'ws';
import { transferThrough } from './papi.mjs';
import { node } from './sender.mjs';

await transferThrough(getWsProvider(node, { websocketClass: WebSocket }), () => {
  console.log('Confirm the transfer');
  return once(process.stdin.resume(), 'end');
});
