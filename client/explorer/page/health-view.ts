import type { Nodes } from '../../src/nodes.js';
import { addressOf, nameOf } from './chain.js';
import { byId, el, hint, show, type Child } from './dom.js';
import type { Feed } from './feed.js';
import { plural } from './format.js';
import type { Health } from './health.js';

/** A node writes a validator as `lane 2 (ACCOUNT)`. This puts its name for the account, where it has one. */
function withNames(words: string, { chain, status }: Feed): Child[] {
  return words.split(/(?<=lane \d+ \()(\w+)(?=\))/).map((part, index) => {
    const lane = index % 2 === 1 && chain && status?.lanes.find((lane) => addressOf(chain, lane) === part);
    const name = lane && nameOf(chain, lane);
    return name ? el('bdi', '', name) : part;
  });
}

/** The badge is green only if every node is connected, and none has a problem. */
function showBadge({ links }: Nodes, problems: number): void {
  const up = links.filter(({ state }) => state === 'up').length;
  if (!up && links.some(({ state }) => state === 'connecting')) return;
  const badge = byId('connection');
  const connected = `${problems ? `${plural(problems, 'problem')}. ` : ''}Connected to ${up} of ${plural(links.length, 'node')}`;
  show(badge, up ? connected : 'No connection. Trying again…');
  badge.className = problems || links.some(({ state }) => state === 'down') ? 'down' : 'up';
  document.body.classList.toggle('offline', !up);
}

export function showHealth(nodes: Nodes, health: Health, feed: Feed): void {
  const { problems } = health;
  showBadge(nodes, problems.length);
  const items = problems.map(({ check: { summary, remedy }, urls: [url, ...others] }) => {
    const more = others.length ? `, and ${plural(others.length, 'other node')} failing the same check` : '';
    return el('li', '', el('strong', '', ...withNames(summary, feed)), remedy && el('p', '', ...withNames(remedy, feed)), hint(`From ${url}${more}.`));
  });
  show(byId('health'), ...items);
}
