import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';

/** What a handler returns so that the request is never answered. */
export const SILENCE = Symbol('silence');

export const refuse = (code, message) => () => {
  throw Object.assign(new Error(message), { code });
};

/** A handler for `author_submitAndWatchExtrinsic` that keeps the transaction, and reports `statuses`. */
export const pretend = (...statuses) => (_params, send) => {
  const subscription = `mock-${Math.random()}`;
  setImmediate(() => statuses.forEach((result) => send({ method: 'author_extrinsicUpdate', params: { subscription, result } })));
  return subscription;
};

/** A handler for a subscription that reports `first`, and later whatever is given to its `tell`. */
export function watched(first) {
  const handler = (_params, send) => {
    const subscription = `mock-${Math.random()}`;
    handler.tell = (result) => send({ method: 'author_extrinsicUpdate', params: { subscription, result } });
    setImmediate(handler.tell, first);
    return subscription;
  };
  return handler;
}

/**
 * A JSON-RPC server on loopback. It answers with `handlers`, which a test may change at any time,
 * and passes other methods on to the node at `upstream`.
 */
export class MockNode {
  /** The latest requests, each with the time that it came `at`. */
  requests = [];
  /** Says which of the upstream node's messages are not passed on. */
  withholds = () => false;
  /** While set, it reads nothing, not even the end of a connection. */
  #frozen = false;

  constructor(handlers = {}, upstream = undefined) {
    Object.assign(this, { handlers, upstream, port: 0 });
  }

  /** Starts it, on the same port as before if it has run already. */
  async start() {
    this.server = new WebSocketServer({ host: '127.0.0.1', port: this.port });
    this.server.on('connection', (socket) => this.#serve(socket));
    await once(this.server, 'listening');
    this.port = this.server.address().port;
    this.url = `ws://127.0.0.1:${this.port}`;
    return this;
  }

  async stop() {
    for (const socket of this.server.clients) socket.terminate();
    await new Promise((resolve) => this.server.close(resolve));
  }

  freeze() {
    this.#frozen = true;
    for (const socket of this.server.clients) socket.pause();
  }

  /** Sends `text` to every client as it is. */
  blurt(text) {
    for (const socket of this.server.clients) socket.send(text);
  }

  calls(method) {
    return this.requests.filter((request) => request.method === method);
  }

  /** When a request first held `text`, whatever its method. */
  firstSaw(text) {
    return this.requests.find(({ params }) => JSON.stringify(params).includes(text))?.at;
  }

  #serve(socket) {
    socket.on('error', () => socket.terminate());
    if (this.#frozen) return socket.pause();
    const send = (message) => socket.send(JSON.stringify({ jsonrpc: '2.0', ...message }));
    const forward = this.upstream && this.#tunnel(socket);
    socket.on('message', async (data) => {
      const { id, method, params } = JSON.parse(data);
      this.requests = [...this.requests.slice(-9999), { method, params, at: performance.now() }];
      if (!this.handlers[method] && forward) return forward(String(data));
      try {
        const result = await (this.handlers[method] ?? refuse(-32601, 'Method not found'))(params, send);
        if (result !== SILENCE) send({ id, result });
      } catch ({ code, message }) {
        send({ id, error: { code, message } });
      }
    });
  }

  #tunnel(socket) {
    const node = new WebSocket(this.upstream);
    const opened = new Promise((resolve) => node.once('open', resolve));
    node.on('message', (data) => this.withholds(JSON.parse(data)) || socket.send(String(data)));
    node.on('error', () => socket.terminate());
    node.on('close', () => socket.terminate());
    socket.on('close', () => node.terminate());
    return (text) => opened.then(() => node.send(text));
  }
}
