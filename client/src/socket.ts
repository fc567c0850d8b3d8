import NodeSocket from 'ws';

/** Twice what a node sends at most by default. */
const MAX_MESSAGE_BYTES = 30 << 20;

export interface Socket {
  send(text: string): void;
  /** Ends the connection without waiting for the peer. No event follows. */
  destroy(): void;
}

export interface SocketEvents {
  open(): void;
  message(data: unknown): void;
  end(reason: string): void;
}

export function openSocket(url: string, events: SocketEvents): Socket {
  // In a browser, `ws` is an empty shell.
  const own = 'terminate' in NodeSocket.prototype ? new NodeSocket(url, { maxPayload: MAX_MESSAGE_BYTES }) : undefined;
  const socket = (own as WebSocket | undefined) ?? new WebSocket(url);
  socket.onopen = () => events.open();
  socket.onmessage = ({ data }) => events.message(data);
  socket.onclose = () => events.end('the connection closed');
  socket.onerror = (event) => events.end(('message' in event && String(event.message)) || 'the connection failed');
  return {
    send: (text) => socket.send(text),
    destroy() {
      socket.onopen = socket.onmessage = socket.onclose = null;
      // `ws` throws an error that nobody listens for.
      socket.onerror = () => undefined;
      if (own) own.terminate();
      else socket.close();
    },
  };
}
