import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fairlane, Node } from './node.mjs';
import { until } from './wait.mjs';

const VALIDATORS = ['alice', 'bob', 'charlie', 'dave'];

/** Validators that know only the first one's address, and any other nodes that a test adds. */
export class Network {
  nodes = [];
  validators = [];
  directory = mkdtempSync(join(tmpdir(), 'fairlane-'));

  /**
   * `genesis` is merged into the chain's, `endowed` are more accounts with funds, and `code` replaces
   * the runtime. `flags` may be a function of the validator's index.
   */
  async start({ chain = 'local', genesis, endowed, code, flags = [], count = VALIDATORS.length } = {}) {
    this.chain = genesis || endowed || code ? this.#writeSpec(chain, genesis, endowed, code) : chain;
    for (const [index, name] of VALIDATORS.slice(0, count).entries()) {
      const own = typeof flags === 'function' ? flags(index) : flags;
      this.validators.push(await this.create(name, [`--${name}`, ...own]));
    }
    await Promise.all(this.validators.map((node) => node.start()));
    await Promise.all(this.validators.map((node) => node.untilFinalized(1)));
    if (!chain.includes('stock')) {
      await Promise.all(this.validators.map((node) => this.untilLinked(node, count - 1)));
    }
    return this;
  }

  async create(name, flags = []) {
    const bootnode = this.nodes.length ? ['--bootnodes', this.nodes[0].address] : [];
    const all = ['--chain', this.chain, '--log', 'fairlane=debug', ...bootnode, ...flags];
    const node = await Node.create(this.directory, name, all);
    this.nodes.push(node);
    return node;
  }

  /** Adds a node that does not validate, and waits until it has caught up. */
  async join(name, flags = []) {
    const tip = await this.validators.find((node) => node.running).finalized();
    const node = await (await this.create(name, flags)).start();
    await node.untilFinalized(tip);
    return node;
  }

  /** Waits until `count` validators have proved their keys to `node`. */
  untilLinked(node, count) {
    const lanes = () => new Set(node.log().match(/owns lane \d+/g));
    return until(`${node.name}'s links`, () => lanes().size >= count);
  }

  /** The warnings and errors that Fairlane's own code has logged. */
  warnings() {
    const lines = this.nodes.flatMap((node) => node.log().split('\n'));
    return lines.filter((line) => /(WARN|ERROR) .* fairlane:/.test(line));
  }

  /** Set FAIRLANE_KEEP to keep the logs and databases. */
  async stop() {
    await Promise.all(this.nodes.map((node) => node.stop()));
    if (process.env.FAIRLANE_KEEP) console.log(`kept ${this.directory}`);
    else rmSync(this.directory, { recursive: true, force: true });
  }

  #writeSpec(chain, genesis = {}, endowed = [], code) {
    // Balances are beyond what JSON.parse keeps exact, so the text is changed in place.
    let spec = fairlane('export-chain-spec', '--chain', chain);
    if (code) spec = spec.replace(/"code": "0x\w+"/, `"code": "0x${code.toString('hex')}"`);
    spec = spec.replace('"balances": [', (start) => start + endowed.map((address) => `["${address}", ${10n ** 16n}],`).join(''));
    for (const [pallet, fields] of Object.entries(genesis)) {
      const section = new RegExp(`"${pallet}": (\\{[^{}]*\\})`);
      const merged = JSON.stringify({ ...JSON.parse(spec.match(section)[1]), ...fields });
      spec = spec.replace(section, `"${pallet}": ${merged}`);
    }
    const file = join(this.directory, 'spec.json');
    writeFileSync(file, spec);
    // Built once here, and not by each node.
    writeFileSync(file, fairlane('export-chain-spec', '--chain', file, '--raw'));
    return file;
  }
}
