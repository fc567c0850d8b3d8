import { isKind, messageOf, quote } from '../../src/errors.js';
import { Nodes } from '../../src/nodes.js';
import { list, text } from '../../src/shape.js';
import { showBlocks } from './blocks-view.js';
import { byId, show } from './dom.js';
import { Feed } from './feed.js';
import { plural } from './format.js';
import { offerRace } from './race-view.js';
import { showStatus } from './status-view.js';
import { TransactionView } from './transaction-view.js';

const REFRESH_MS = 500;
const REQUEST_TIMEOUT_MS = 8000;

function showConnection({ links }: Nodes): void {
  const up = links.filter(({ state }) => state === 'up').length;
  if (!up && links.some(({ state }) => state === 'connecting')) return;
  const badge = byId('connection');
  show(badge, up ? `Connected to ${up} of ${plural(links.length, 'node')}` : 'No connection. Trying again…');
  badge.className = up ? 'up' : 'down';
  document.body.classList.toggle('offline', !up);
}

/** Refreshes the feed, and says what stood in the way. */
async function refresh(nodes: Nodes, feed: Feed): Promise<string> {
  try {
    await nodes.ask((link) => feed.refresh(link));
    return '';
  } catch (error) {
    if (isKind(error, 'unreachable')) return feed.status ? 'The connection is lost. This is what was last seen.' : '';
    if (isKind(error, 'unsupported')) return `This chain gives no account of its order. ${error.message}`;
    return `The chain cannot be read. ${messageOf(error)}`;
  }
}

async function main(): Promise<never> {
  const urls = list(text)(await (await fetch('nodes.json')).json(), 'nodes.json');
  const nodes = new Nodes(urls, REQUEST_TIMEOUT_MS);
  const feed = new Feed();
  const transaction = new TransactionView(nodes, feed);
  nodes.onChange(() => showConnection(nodes));
  offerRace(nodes, feed);
  await nodes.firstTries(REFRESH_MS);
  for (;;) {
    if (!document.hidden) {
      const [notice] = await Promise.all([refresh(nodes, feed), transaction.refresh()]);
      show(byId('notice'), notice);
      show(byId('chain'), feed.chain && quote(feed.chain.name));
      byId('race').hidden = !feed.chain?.isDevelopment;
      showStatus(feed.status, feed.growth);
      showBlocks(feed.blocks);
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

main().catch((error: unknown) => show(byId('notice'), `The explorer has stopped: ${messageOf(error)}`));
