// One chain under one load after another, counted from finalized blocks.
import { EventEmitter, once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Network } from '../network/lib/network.mjs';
import { freePorts } from '../network/lib/node.mjs';
import { makeAccounts, offer, presign } from './load.mjs';

const ACCOUNTS = 8000;
/** Columns of the SDK's database. */
const [STATE, STATE_JOURNAL] = [1, 2];

function percentiles(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))] ?? null;
  return { p50: at(0.5), p90: at(0.9), p99: at(0.99) };
}

export class Bench {
  /** By block hash: its number, and when the first validator imported it. */
  imported;
  /** When it finalized which number. */
  finalities;
  /** How many transfers all runs have made. */
  transfers;
  #binary;
  #news = new EventEmitter();

  /** Without `slot`, the chain has its own. `Kind` is the class of its network. */
  async start({ chain, binary, count, flags = [], slot, ordering = {}, Kind = Network }) {
    this.#binary = binary;
    Object.assign(this, { network: new Kind(), accounts: makeAccounts(ACCOUNTS), imported: new Map(), finalities: [], transfers: 0 });
    const ports = await freePorts(5);
    await this.network.start({
      chain,
      binary,
      count,
      fair: ordering.enabled ?? !chain.includes('stock'),
      genesis: { ...(slot && { slotLength: { millis: slot } }), fairOrdering: ordering },
      endowed: this.accounts.map(({ address }) => address),
      flags: (index) => ['--prometheus-port', `${ports + index}`, '--rpc-max-response-size', '64', ...flags],
    });
    this.nodes = this.network.validators;
    this.metricsUrls = this.nodes.map(({ host }, index) => `http://${host}:${ports + index}/metrics`);
    [this.first] = this.nodes;
    const { chain: rpc } = this.first.api.rpc;
    await rpc.subscribeAllHeads(({ hash, number }) => this.imported.set(hash.toHex(), { number: number.toNumber(), at: Date.now() }));
    await rpc.subscribeFinalizedHeads(({ number }) => {
      this.finalities.push([number.toNumber(), Date.now()]);
      this.#news.emit('finalized');
    });
    return this;
  }

  /** Offers a load, and measures all but its first `warmup` seconds. Clients hold back while `inFlight` transfers are not final. */
  async run({ rate, seconds, warmup = 0, mostPerSecond = rate, inFlight = Infinity, ...pace }) {
    presign(this.first.api, this.accounts, Math.ceil((mostPerSecond * seconds) / ACCOUNTS) + 8);
    const from = await this.first.best();
    const before = await this.counters();
    let memory = 0;
    const sampler = setInterval(() => (memory = Math.max(memory, ...this.nodes.map((node) => node.memory()))), 500);
    const tally = { seen: 0, accepted: Infinity, loaded: Infinity };
    const room = (sent) => Math.max(0, inFlight - sent + tally.seen);
    const offering = async () => {
      const load = await offer(this.nodes, this.accounts, rate, seconds, { ...pace, room });
      Object.assign(tally, { accepted: load.sentAt.size, loaded: await this.first.best() });
      return load;
    };
    const [load, blocks] = await Promise.all([offering(), this.#follow(from, tally)]);
    this.transfers += tally.seen;
    clearInterval(sampler);
    const after = await this.counters();

    const executed = blocks.flatMap((block) => block.extrinsics.filter((hex) => load.sentAt.has(hex)).map((hex) => ({ block, sent: load.sentAt.get(hex) })));
    const window = [load.started + 1000 * warmup, load.ended];
    const within = (time) => time >= window[0] && time < window[1];
    const measured = executed.filter(({ sent }) => within(sent));
    // From one block's import to another's, so that no block counts in part.
    const [opening, ...rest] = blocks.filter(({ importedAt }) => within(importedAt));
    const counted = new Set(rest);
    const heights = [...this.imported.values()].filter(({ number }) => number > from && number <= from + blocks.length);
    const perTransfer = (key) => (after[key] - before[key]) / executed.length;
    return {
      offeredPerSecond: load.offered / seconds,
      perSecond: (1000 * executed.filter(({ block }) => counted.has(block)).length) / (rest.at(-1)?.importedAt - opening?.importedAt) || 0,
      refused: load.refused,
      errors: Object.fromEntries(load.errors),
      lost: load.sentAt.size - executed.length,
      toAnswerMillis: percentiles(load.answerMillis),
      toBlockMillis: percentiles(measured.map(({ block, sent }) => block.importedAt - sent)),
      toFinalityMillis: percentiles(measured.map(({ block, sent }) => block.finalizedAt - sent)),
      cpuMillis: perTransfer('cpuMillis'),
      networkBytes: perTransfer('networkBytes'),
      blockBytes: blocks.reduce((sum, { bytes }) => sum + bytes, 0) / executed.length,
      memoryMiB: memory / 2 ** 20,
      blocks: blocks.length,
      forks: heights.length - new Set(heights.map(({ number }) => number)).size,
    };
  }

  stop() {
    return this.network?.stop();
  }

  /** Stops the last validator, and returns the bytes of its database's values, and of the state's among them. The index files are sparse, and do not count. */
  async storedBytes() {
    const node = this.nodes.at(-1);
    await node.stop('SIGTERM');
    const columns = [];
    for (const file of readdirSync(node.base, { recursive: true })) {
      const column = basename(file).match(/^table_(\d+)_/)?.[1];
      if (column) columns[Number(column)] = (columns[Number(column)] ?? 0) + 512 * statSync(join(node.base, file)).blocks;
    }
    await node.start(this.#binary);
    await node.untilFinalized(await this.first.best() + 8);
    return { all: columns.reduce((a, b) => a + b), state: columns[STATE] + columns[STATE_JOURNAL] };
  }

  /** Reads finalized blocks until they hold all that was accepted, or twenty in a row after `loaded` are empty. */
  async #follow(from, tally) {
    const blocks = [];
    for (let number = from + 1, empty = 0; tally.seen < tally.accepted && empty < 20; number++) {
      while (!(this.finalities.at(-1)?.[0] >= number)) await once(this.#news, 'finalized', { signal: AbortSignal.timeout(300_000) });
      const [, finalizedAt] = this.finalities.find(([finalized]) => finalized >= number);
      const hash = await this.first.rpc('chain_getBlockHash', number);
      const { extrinsics } = (await this.first.rpc('chain_getBlock', hash)).block;
      const transfers = extrinsics.filter((hex) => hex.startsWith('84', 6)).length;
      [tally.seen, empty] = [tally.seen + transfers, transfers || number <= tally.loaded ? 0 : empty + 1];
      const bytes = extrinsics.reduce((sum, hex) => sum + hex.length / 2 - 1, 0);
      blocks.push({ extrinsics, bytes, finalizedAt, importedAt: this.imported.get(hash)?.at ?? finalizedAt });
    }
    return blocks;
  }

  /** Sums over the validators. */
  async counters() {
    const sum = (values) => values.reduce((a, b) => a + b, 0);
    const received = async (url) => {
      const metrics = await (await fetch(url)).text();
      return Number(metrics.match(/^substrate_sub_libp2p_network_bytes_total\{direction="in".*\} (\S+)/m)[1]);
    };
    return {
      cpuMillis: sum(this.nodes.map((node) => node.cpuMillis())),
      networkBytes: sum(await Promise.all(this.metricsUrls.map(received))),
    };
  }
}
