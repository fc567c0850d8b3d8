// One chain under one load after another, counted from finalized blocks.
import { Network } from '../network/lib/network.mjs';
import { freePorts } from '../network/lib/node.mjs';
import { until } from '../network/lib/wait.mjs';
import { makeAccounts, offer, presign } from './load.mjs';

const ACCOUNTS = 8000;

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
  #options;

  /** Without `slot`, the chain has its own. `Kind` is the class of its network. */
  async start(options) {
    const { chain, binary, count, flags = [], slot, ordering = {}, Kind = Network } = (this.#options = options);
    Object.assign(this, { network: new Kind(), accounts: makeAccounts(ACCOUNTS), imported: new Map(), finalities: [] });
    const ports = await freePorts(5);
    await this.network.start({
      chain,
      binary,
      count,
      genesis: { ...(slot && { slotLength: { millis: slot } }), fairOrdering: ordering },
      endowed: this.accounts.map(({ address }) => address),
      flags: (index) => ['--prometheus-port', `${ports + index}`, '--rpc-max-response-size', '64', ...flags],
    });
    this.nodes = this.network.validators;
    this.metricsUrls = this.nodes.map(({ host }, index) => `http://${host}:${ports + index}/metrics`);
    [this.first] = this.nodes;
    const { chain: rpc } = this.first.api.rpc;
    await rpc.subscribeAllHeads(({ hash, number }) => this.imported.set(hash.toHex(), { number: number.toNumber(), at: Date.now() }));
    await rpc.subscribeFinalizedHeads(({ number }) => this.finalities.push([number.toNumber(), Date.now()]));
    return this;
  }

  /** Offers a load, and measures all but its first `warmup` seconds. */
  async run({ rate, seconds, warmup = 0, mostPerSecond = rate, ...pace }) {
    presign(this.first.api, this.accounts, Math.ceil((mostPerSecond * seconds) / ACCOUNTS) + 8);
    const from = await this.first.best();
    const before = await this.counters();
    let memory = 0;
    const sampler = setInterval(() => (memory = Math.max(memory, ...this.nodes.map((node) => node.memory()))), 500);
    const load = await offer(this.nodes, this.accounts, rate, seconds, pace);
    const blocks = await this.#drain(from, load.sentAt.size, await this.first.best());
    clearInterval(sampler);
    const after = await this.counters();

    const executed = blocks.flatMap((block) => block.extrinsics.filter((hex) => load.sentAt.has(hex)).map((hex) => ({ block, sent: load.sentAt.get(hex) })));
    const window = [load.started + 1000 * warmup, load.ended];
    const within = (time) => time >= window[0] && time < window[1];
    const measured = executed.filter(({ sent }) => within(sent));
    // From one block's import to another's, so that no block counts in part.
    const [opening, ...rest] = blocks.filter(({ importedAt }) => within(importedAt));
    const heights = [...this.imported.values()].filter(({ number }) => number > from && number <= from + blocks.length);
    const perTransfer = (key) => (after[key] - before[key]) / executed.length;
    return {
      offeredPerSecond: load.offered / seconds,
      perSecond: (1000 * executed.filter(({ block }) => rest.includes(block)).length) / (rest.at(-1)?.importedAt - opening?.importedAt) || 0,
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

  /** Replaces the chain with a new one. */
  async restart() {
    await this.stop();
    await this.start(this.#options);
  }

  stop() {
    return this.network?.stop();
  }

  /** Reads finalized blocks until they hold all that was accepted, or ten in a row after `loaded` are empty. */
  async #drain(from, accepted, loaded) {
    const blocks = [];
    for (let number = from + 1, seen = 0, empty = 0; seen < accepted && empty < 10; number++) {
      const finality = () => this.finalities.find(([finalized]) => finalized >= number);
      const [, finalizedAt] = await until(`#${number} to be finalized`, finality, 300_000);
      const hash = await this.first.rpc('chain_getBlockHash', number);
      const { extrinsics } = (await this.first.rpc('chain_getBlock', hash)).block;
      const transfers = extrinsics.filter((hex) => hex.startsWith('84', 6)).length;
      [seen, empty] = [seen + transfers, transfers || number <= loaded ? 0 : empty + 1];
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
