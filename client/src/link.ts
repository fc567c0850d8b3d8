import { FairlaneError, isKind, messageOf, rpcError } from './errors.js';
import { openSocket, type Socket } from './socket.js';

const MAX_REQUESTS = 4096;
const MAX_SUBSCRIPTIONS = 1024;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;

type Timer = ReturnType<typeof setTimeout>;

interface Request {
  resolve(result: unknown): void;
  reject(error: Error): void;
  timer: Timer;
}

export interface Subscription {
  /** False once the connection that carried it has ended. */
  readonly live: boolean;
  cancel(): void;
}

/**
 * JSON-RPC to one untrusted node. A node that hangs or sends garbage loses its connection, and is
 * dialled again. polkadot.js's WsProvider does not do for that: text that is not JSON makes it
 * throw outside any caller, and it waits for a hung peer when it closes.
 */
export class Link {
  /** It is `connecting` only until the first attempt has ended. */
  state: 'connecting' | 'up' | 'down' | 'closed' = 'connecting';
  /** Why it is not up. */
  trouble = 'not connected yet';
  /** Counts the times that it came up. */
  connections = 0;
  /** The longest pause between two attempts to connect. */
  maxRetryMs = LAST_RETRY_MS;

  #socket: Socket | undefined;
  #timer: Timer | undefined;
  #retryMs = FIRST_RETRY_MS;
  #awaySince = performance.now();
  #nextId = 1;
  readonly #requests = new Map<unknown, Request>();
  readonly #subscriptions = new Map<unknown, (value: unknown) => void>();

  constructor(
    readonly url: string,
    private readonly timeoutMs: number,
    private readonly onChange: () => void,
  ) {
    this.#dial();
  }

  /** For how long it has not been up. */
  get awayMs(): number {
    return this.state === 'up' ? 0 : performance.now() - this.#awaySince;
  }

  call(method: string, params: unknown[] = []): Promise<unknown> {
    return this.#whenUp(method, params, (result) => result);
  }

  subscribe(method: string, params: unknown[], cancelMethod: string, onValue: (value: unknown) => void): Promise<Subscription> {
    const subscriptions = this.#subscriptions;
    if (subscriptions.size >= MAX_SUBSCRIPTIONS) return Promise.reject(new FairlaneError('overloaded', 'too many subscriptions'));
    // Registers while the answer is handled: the first value may be the very next message.
    return this.#whenUp(method, params, (id) => {
      const own = (value: unknown) => onValue(value);
      const isLive = () => subscriptions.get(id) === own;
      subscriptions.set(id, own);
      return {
        get live() {
          return isLive();
        },
        cancel: () => {
          if (isLive() && subscriptions.delete(id)) this.call(cancelMethod, [id]).catch(() => undefined);
        },
      };
    });
  }

  close(): void {
    if (this.state !== 'closed') this.#end('closed', 'the client is closed');
  }

  #dial(): void {
    this.#after(this.timeoutMs, () => this.#drop(`no connection within ${this.timeoutMs} ms`));
    try {
      this.#socket = openSocket(this.url, {
        open: () => this.#probe(),
        message: (data) => this.#receive(data),
        end: (reason) => this.#drop(reason),
      });
    } catch (error) {
      this.#after(0, () => this.#drop(messageOf(error)));
    }
  }

  /** A link is up once the node answers, and an idle one notices when the node falls silent. */
  #probe(): void {
    const socket = this.#socket;
    const answered = () => {
      if (this.#socket !== socket) return;
      this.#after(this.timeoutMs, () => this.#probe());
      if (this.state === 'up') {
        this.#retryMs = FIRST_RETRY_MS;
      } else {
        this.state = 'up';
        this.connections++;
        this.onChange();
      }
    };
    this.#request('system_health', [], () => undefined).then(answered, answered);
  }

  #whenUp<T>(method: string, params: unknown[], take: (result: unknown) => T): Promise<T> {
    return this.state === 'up' ? this.#request(method, params, take) : Promise.reject(this.#failure());
  }

  #request<T>(method: string, params: unknown[], take: (result: unknown) => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#requests.size >= MAX_REQUESTS) throw new FairlaneError('overloaded', 'too many open requests');
      const id = this.#nextId++;
      this.#socket?.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
      const timer = setTimeout(() => this.#drop(`no answer to ${method} within ${this.timeoutMs} ms`), this.timeoutMs);
      this.#requests.set(id, { resolve: (result) => resolve(take(result)), reject, timer });
    });
  }

  #receive(data: unknown): void {
    try {
      const { id, result, error, params } = JSON.parse(data as string) as Record<string, unknown>;
      const request = this.#requests.get(id);
      if (request) {
        this.#requests.delete(id);
        clearTimeout(request.timer);
        if (error === undefined) request.resolve(result);
        else request.reject(rpcError(error));
      } else {
        const notice = Object(params) as Record<string, unknown>;
        this.#subscriptions.get(notice.subscription)?.(notice.result);
      }
    } catch (error) {
      this.#drop(isKind(error, 'malformed') ? error.message : 'it sent a message that is not JSON-RPC');
    }
  }

  #drop(reason: string): void {
    this.#end('down', reason);
    if (this.state === 'closed') return;
    this.#after(this.#retryMs, () => this.#dial());
    this.#retryMs = Math.min(2 * this.#retryMs, this.maxRetryMs);
  }

  #end(state: 'down' | 'closed', reason: string): void {
    if (this.state === 'closed') return;
    if (this.state === 'up') this.#awaySince = performance.now();
    this.state = state;
    this.trouble = reason;
    clearTimeout(this.#timer);
    this.#socket?.destroy();
    this.#socket = undefined;
    for (const request of this.#requests.values()) {
      clearTimeout(request.timer);
      request.reject(this.#failure());
    }
    this.#requests.clear();
    this.#subscriptions.clear();
    this.onChange();
  }

  #failure(): FairlaneError {
    return new FairlaneError(this.state === 'closed' ? 'closed' : 'unreachable', this.trouble);
  }

  #after(millis: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, millis);
  }
}
