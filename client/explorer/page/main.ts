import { isKind, messageOf } from '../../src/errors.js';
import { Nodes } from '../../src/nodes.js';
import { list, text } from '../../src/shape.js';
import { showBlocks } from './blocks-view.js';
import { byId, show } from './dom.js';
import { Feed } from './feed.js';
import { showHealth } from './health-view.js';
import { Health } from './health.js';
import { Hold } from './hold.js';
import { OpenedBlock } from './opened-block.js';
import { offerRace } from './race-view.js';
import { REFRESH_MS, repeat, showStop } from './repeat.js';
import { Results } from './results.js';
import { showQueue, showStatus } from './status-view.js';
import { showTerms } from './terms.js';
import { TransactionView } from './transaction-view.js';

const REQUEST_TIMEOUT_MS = 8000;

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

async function main(): Promise<void> {
  showTerms();
  const urls = list(text)(await (await fetch('nodes.json')).json(), 'nodes.json');
  const nodes = new Nodes(urls, REQUEST_TIMEOUT_MS);
  const [feed, health, hold] = [new Feed(), new Health(nodes.links), new Hold()];
  const results = new Results(nodes, feed);
  const block = new OpenedBlock(nodes, feed, results, hold);
  const transaction = new TransactionView(nodes, feed, results, block);
  const showLists = () => {
    showQueue(feed.status);
    showBlocks(feed.blocks);
  };
  nodes.onChange(() => showHealth(nodes, health, feed));
  feed.onNewChain(showLists);
  offerRace(nodes, feed);
  await nodes.firstTries(REFRESH_MS);

  for (const link of nodes.links) {
    repeat(async () => {
      await health.refresh(link);
      showHealth(nodes, health, feed);
    });
  }
  repeat(() => transaction.refresh());
  repeat(() => block.refresh());
  repeat(async () => {
    show(byId('notice'), await refresh(nodes, feed));
    show(byId('chain'), feed.chain?.name);
    byId('race').hidden = !feed.chain?.isDevelopment;
    showStatus(feed, health);
    if (!hold.isOn) showLists();
    hold.tell();
  });
}

main().catch(showStop);
