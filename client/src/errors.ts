import type { Report } from './types.js';

export type ErrorKind =
  | 'unreachable'
  | 'unsupported'
  | 'pruned'
  | 'rpc'
  | 'malformed'
  | 'timeout'
  | 'overloaded'
  | 'closed';

export class FairlaneError extends Error {
  override readonly name = 'FairlaneError';
  readonly kind: ErrorKind;
  /** The JSON-RPC error code, if a node answered with one. */
  readonly code: number | undefined;
  /** After a `timeout`, what each node said last. */
  readonly reports: readonly Report[];

  constructor(kind: ErrorKind, message: string, details: { code?: number | undefined; reports?: readonly Report[] } = {}) {
    super(message);
    this.kind = kind;
    this.code = details.code;
    this.reports = details.reports ?? [];
  }
}

const MAX_QUOTE = 300;
const KINDS = new Map<number, ErrorKind>([
  [-32601, 'unsupported'],
  [7001, 'unsupported'],
  [7002, 'pruned'],
]);
/** A full pool, too many subscriptions, a busy server and a rate limit. */
const TRY_LATER = new Set([1016, -32006, -32009, -32999]);

/** A node's words, cut short and without the characters that steer a terminal. */
export function quote(text: string): string {
  const plain = text.slice(0, MAX_QUOTE).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
  return text.length > MAX_QUOTE ? `${plain}…` : plain;
}

/** The `error` member of a JSON-RPC answer, worded as polkadot.js words it. */
export function rpcError(error: unknown): FairlaneError {
  const { code, message, data } = Object(error) as Record<string, unknown>;
  if (typeof code !== 'number') return new FairlaneError('malformed', 'the node sent an error without a code');
  const text = [String(code), message, data].filter((part) => typeof part === 'string').join(': ');
  return new FairlaneError(KINDS.get(code) ?? 'rpc', quote(text), { code });
}

export function isKind(error: unknown, ...kinds: ErrorKind[]): error is FairlaneError {
  return error instanceof FairlaneError && kinds.includes(error.kind);
}

/** Whether the same request may work a little later. */
export const isBusy = (error: unknown): boolean => error instanceof FairlaneError && (error.kind === 'overloaded' || TRY_LATER.has(error.code ?? 0));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
