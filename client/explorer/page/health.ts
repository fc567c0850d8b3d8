// What each node says of its health, by `fairlane_health`.
import { FairlaneError } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import { list, nullable, record, text } from '../../src/shape.js';
import { cut } from './format.js';

const MAX_CHECKS = 16;
const MAX_TEXT = 4000;

export interface Check {
  name: string;
  state: string;
  summary: string;
  remedy: string | null;
}

export type Presence = 'up' | 'down' | 'unknown';

const words = (value: unknown, path: string) => cut(text(value, path), MAX_TEXT);
const report = record({ checks: list(record<Check>({ name: words, state: text, summary: words, remedy: nullable(words) })) });

/**
 * The lanes, out of `count`, that a node has no link to. Only the summary of its check `links` tells. Undefined if that
 * speaks of no set of this size, or if its numbers do not add up.
 */
function unreached(checks: Check[], count: number): number[] | undefined {
  const summary = checks.find(({ name }) => name === 'links')?.summary ?? '';
  const [, reached, of] = /reaches (?:every validator: )?(\d+) of (\d+)/.exec(summary) ?? (summary.startsWith('No validator in reach') ? ['', 0, count] : []);
  const missing = [...(summary.split('It has no link to')[1] ?? '').matchAll(/lane (\d+) \(/g)].map(([, lane]) => Number(lane));
  // A validator that does not sign counts itself neither way.
  return Number(of) === count && [count, count - 1].includes(Number(reached) + missing.length) ? missing : undefined;
}

export class Health {
  readonly #answers = new Map<Link, { connection: number; checks: Check[] }>();

  constructor(private readonly links: readonly Link[]) {}

  async refresh(link: Link): Promise<void> {
    const connection = link.connections;
    try {
      this.#answers.set(link, { connection, checks: report(await link.call('fairlane_health'), 'health').checks.slice(0, MAX_CHECKS) });
    } catch (error) {
      if (!(error instanceof FairlaneError)) throw error;
      const isSilent = error.kind === 'unsupported' || error.kind === 'unreachable';
      const summary = `This node’s health cannot be read: ${error.message}`;
      this.#answers.set(link, { connection, checks: isSilent ? [] : [{ name: 'node', state: 'problem', summary, remedy: null }] });
    }
  }

  /** The checks of the nodes that are connected now. */
  get #reports(): { url: string; checks: Check[] }[] {
    return this.links.flatMap((link) => {
      const answer = this.#answers.get(link);
      return link.state === 'up' && answer?.connection === link.connections ? { url: link.url, checks: answer.checks } : [];
    });
  }

  /** Each check that fails, in the words of the first node on which it does, with all such nodes. */
  get problems(): { check: Check; urls: string[] }[] {
    const byName = new Map<string, { check: Check; urls: string[] }>();
    for (const { url, checks } of this.#reports) {
      for (const check of checks.filter(({ state }) => state === 'problem')) {
        const known = byName.get(check.name) ?? { check, urls: [] };
        byName.set(check.name, { ...known, urls: [...known.urls, url] });
      }
    }
    return [...byName.values()].slice(0, MAX_CHECKS);
  }

  /** Tells of a lane in a set of `count`. Its validator is up if any node reaches it. */
  presence(count: number): (lane: number) => Presence {
    const views = this.#reports.map(({ checks }) => unreached(checks, count)).filter((view) => view !== undefined);
    return (lane) => {
      if (!views.length) return 'unknown';
      return views.every((missing) => missing.includes(lane)) ? 'down' : 'up';
    };
  }
}
