import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BIN, Node, outputOf } from './node.mjs';
import { until } from './wait.mjs';

const VALIDATORS = ['alice', 'bob', 'charlie', 'dave', 'eve'];

/** The flags for a node that does not validate, and passes transactions on to a validator with this account. */
export const trusting = ({ address }) => ['--trusted-validator', address];

/** Validators that know only the first one's address, and any other nodes that a test adds. */
export class Network {
  nodes = [];
  validators = [];
  #whileStarting = [];
  directory = mkdtempSync(join(tmpdir(), 'fairlane-'));

  /**
   * `genesis` and `properties` are merged into the chain's, `endowed` are more accounts with funds, and
   * `code` replaces the runtime. `flags` may be a function of the validator's index. `binary` makes
   * the chain's spec and runs the validators, in place of the one under test.
   */
  async start({ chain = 'local', genesis, properties, endowed, code, binary, flags = [], count = chain === 'local-batch' ? 5 : 4, fair = !chain.includes('stock') } = {}) {
    const changes = { genesis, properties, endowed, code, binary };
    this.chain = Object.values(changes).some(Boolean) ? this.writeSpec(chain, changes) : chain;
    for (const [index, name] of VALIDATORS.slice(0, count).entries()) {
      const own = typeof flags === 'function' ? flags(index) : flags;
      this.validators.push(await this.create(name, [`--${name}`, ...own]));
    }
    await Promise.all(this.validators.map((node) => node.start(binary)));
    await Promise.all(this.validators.map((node) => node.untilFinalized(1)));
    if (fair) await this.untilSigning();
    this.excuseStart();
    return this;
  }

  /** On a slow machine, the first validators are alone for long enough to say so. */
  excuseStart() {
    this.#whileStarting = this.warnings().filter((line) => line.includes('No quorum'));
  }

  async create(name, flags = [], region = undefined) {
    const bootnode = this.nodes.length ? ['--bootnodes', this.nodes[0].address] : [];
    const all = ['--chain', this.chain, '--log', 'fairlane=debug', ...bootnode, ...flags];
    const node = await Node.create(this.directory, name, all, region);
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

  /** Waits until `nodes` have lanes in one set, at least `set`, and links to each other. Returns its id. */
  async untilSigning(nodes = this.validators, set = 0) {
    const signsIn = (node) => {
      const latest = node.log().split(/(?=Fair ordering is off|this node is none of|Set \d+ began before this|Lane \d+ opens)/).at(-1);
      const linked = new Set(latest.match(/owns lane \d+/g)).size >= nodes.length - 1;
      return linked ? Number([...latest.matchAll(/this node has lane \d+ of \d+ in set (\d+)/g)].at(-1)?.[1]) : NaN;
    };
    const agreed = () => {
      const sets = nodes.map(signsIn);
      return sets.every((id) => id === sets[0] && id >= set) && sets;
    };
    return (await until(`lanes in set ${set} or later`, agreed))[0];
  }

  /** Waits until polkadot.js knows the runtime `version` on every validator. */
  untilVersion(version) {
    return until('the upgrade', () => this.validators.every(({ api }) => api.runtimeVersion.specVersion.eq(version) && api.tx.microblocks?.registerKey));
  }

  /** The warnings and errors that Fairlane's own code has logged. */
  warnings() {
    const lines = this.nodes.flatMap((node) => node.log().split('\n'));
    return lines.filter((line) => /(WARN|ERROR) .* fairlane:/.test(line) && !this.#whileStarting.includes(line));
  }

  /** Set FAIRLANE_KEEP to keep the logs and databases. */
  async stop() {
    await Promise.all(this.nodes.map((node) => node.stop()));
    if (process.env.FAIRLANE_KEEP) console.log(`kept ${this.directory}`);
    else rmSync(this.directory, { recursive: true, force: true });
  }

  /** Writes the raw spec of `chain` with the changes that `start` takes. Returns its path. */
  writeSpec(chain, { genesis = {}, properties, endowed = [], code, binary = BIN }) {
    // Balances are beyond what JSON.parse keeps exact, so the text is changed in place.
    let spec = outputOf(binary, 'export-chain-spec', '--chain', chain);
    if (code) spec = spec.replace(/"code": "0x\w+"/, `"code": "0x${code.toString('hex')}"`);
    spec = spec.replace('"balances": [', (start) => start + endowed.map((address) => `["${address}", ${10n ** 16n}],`).join(''));
    // Numbers that are too long for JSON.parse pass through it as marked strings.
    const parsed = JSON.parse(spec.replaceAll(/(?<=[\s,:[])\d{16,}(?=[\s,\]}])/g, '"#$&"'));
    for (const [pallet, fields] of Object.entries(genesis)) Object.assign(parsed.genesis.runtimeGenesis.patch[pallet], fields);
    // Runtimes 1 to 3 refuse a genesis with assets.
    if (code) for (const pallet of ['assets', 'assetConversion']) delete parsed.genesis.runtimeGenesis.patch[pallet];
    parsed.properties = { ...parsed.properties, ...properties };
    spec = JSON.stringify(parsed).replaceAll(/"#(\d+)"/g, '$1');
    const file = join(this.directory, 'spec.json');
    writeFileSync(file, spec);
    // Built once here, and not by each node.
    writeFileSync(file, outputOf(binary, 'export-chain-spec', '--chain', file, '--raw'));
    return file;
  }
}
