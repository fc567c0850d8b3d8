import { FairlaneError } from './errors.js';
import { Link } from './link.js';

const MAX_NODES = 128;

function addresses(urls: readonly string[]): string[] {
  // One node under two spellings would have two votes.
  const distinct = new Map<string, string>();
  for (const url of urls) {
    if (!/^wss?:\/\//.test(url) || !URL.canParse(url)) throw new TypeError(`${url} is not a ws:// or wss:// address`);
    distinct.set(new URL(url).href, url);
  }
  if (distinct.size < 1 || distinct.size > MAX_NODES) throw new RangeError(`give from 1 to ${MAX_NODES} nodes`);
  return [...distinct.values()];
}

/** A link to each node, and questions that any one of them may answer. */
export class Nodes {
  readonly links: readonly Link[];
  readonly #listeners = new Set<() => void>();
  #order: Link[];

  constructor(urls: readonly string[], timeoutMs: number) {
    const changed = () => [...this.#listeners].forEach((listener) => listener());
    this.links = addresses(urls).map((url) => new Link(url, timeoutMs, changed));
    this.#order = [...this.links];
  }

  /** Calls `listener` when a link goes up or down, until the result is called. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** The links that are up, in the order in which they are asked. */
  get up(): Link[] {
    return this.#order.filter((link) => link.state === 'up');
  }

  get preferred(): Link | undefined {
    return this.up[0];
  }

  get closed(): boolean {
    return this.links.some((link) => link.state === 'closed');
  }

  demote(link: Link): void {
    this.#order = [...this.#order.filter((other) => other !== link), link];
  }

  /** Waits until a link goes up or down, or for `millis`. */
  nextChange(millis: number): Promise<void> {
    return new Promise((resolve) => {
      const finish = () => {
        clearTimeout(timer);
        stop();
        resolve();
      };
      const timer = setTimeout(finish, millis);
      const stop = this.onChange(finish);
    });
  }

  /** Waits until every link has had its first try, or for `graceMs` after the first one is up. */
  firstTries(graceMs: number): Promise<void> {
    return new Promise((resolve) => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const finish = () => {
        clearTimeout(timer);
        stop();
        resolve();
      };
      const check = () => {
        if (this.links.every((link) => link.state !== 'connecting')) finish();
        else if (this.preferred) timer ??= setTimeout(finish, graceMs);
      };
      const stop = this.onChange(check);
      check();
    });
  }

  /**
   * Asks one node after another until an answer `satisfies`. Failing that, it gives the first
   * answer, or throws the error of the first node that could be reached.
   */
  async ask<T>(question: (link: Link) => Promise<T>, satisfies: (answer: T) => boolean = () => true): Promise<T> {
    const failures: { url: string; error: FairlaneError }[] = [];
    let first: { answer: T } | undefined;
    for (const link of this.#order) {
      try {
        const answer = await question(link);
        if (satisfies(answer)) return answer;
        first ??= { answer };
      } catch (error) {
        if (!(error instanceof FairlaneError) || error.kind === 'closed') throw error;
        if (error.kind === 'unreachable' || error.kind === 'malformed') this.demote(link);
        failures.push({ url: link.url, error });
      }
    }
    if (first) return first.answer;
    const telling = failures.find(({ error }) => error.kind !== 'unreachable');
    const message = (telling ? [telling] : failures).map(({ url, error }) => `${url}: ${error.message}`).join('; ');
    throw new FairlaneError(telling?.error.kind ?? 'unreachable', message, { code: telling?.error.code });
  }

  close(): void {
    for (const link of this.links) link.close();
  }
}
