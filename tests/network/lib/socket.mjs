// A bare WebSocket to a node, for tests of what arrives in which order.
import { once } from 'node:events';
import { WebSocket } from 'ws';

/** `messages` has the notifications so far. `call` resolves to a whole answer. */
export async function openSocket(t, url) {
  const socket = new WebSocket(url);
  t.after(() => socket.terminate());
  await once(socket, 'open');
  const [messages, waiting] = [[], []];
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    if (message.method) messages.push(message);
    else waiting[message.id](message);
  });
  const call = (method, ...params) => new Promise((resolve) => socket.send(JSON.stringify({ jsonrpc: '2.0', id: waiting.push(resolve) - 1, method, params })));
  return { messages, call };
}
