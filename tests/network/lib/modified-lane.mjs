// A dishonest validator's lane. Its commands and reports are in `tests/bench/src/bin/modified-lane/main.rs`.
import { Keyring } from '@polkadot/api';
import { u8aToHex } from '@polkadot/util';
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { BIN } from './node.mjs';
import { dave } from './transactions.mjs';
import { eventually, until } from './wait.mjs';

export const DAVES_KEY = u8aToHex(new Keyring({ type: 'ed25519' }).addFromUri('//Dave').publicKey);

/** Starts the local chain. Dave's node authors and finalizes, but lacks his lane key. Returns that node. */
export async function startWithoutLastLane(network, options = {}) {
  await network.start({ ...options, count: 3 });
  const last = await network.join('dave', ['--validator']);
  await last.rpc('author_insertKey', 'aura', '//Dave', u8aToHex(dave.publicKey));
  await last.rpc('author_insertKey', 'gran', '//Dave', DAVES_KEY);
  return last;
}

/** Emits `listed` with a hash, `read` with a body, and `certified` with a position. */
export class ModifiedLane extends EventEmitter {
  #process;
  #exited;
  #isSealed;

  /** Takes the lane whose key has `secret`. No node may have signed in it, in the current set. */
  async start(peers, secret) {
    const [{ api }] = peers;
    const [set, keys] = await Promise.all([api.query.microblocks.setId(), api.query.microblocks.keys()]);
    const args = [api.genesisHash.toHex(), secret, `${set}`, `${[...keys].map((key) => key.toHex())}`, ...peers.map(({ address }) => address)];
    const links = (node) => node.log().match(/owns lane \d+/g).length;
    const before = peers.map(links);
    this.#isSealed = Boolean(api.tx.microblocks.giveUp);
    this.#process = spawn(join(dirname(BIN), 'modified-lane'), args, { stdio: ['pipe', 'pipe', 'inherit'] });
    this.#exited = once(this.#process, 'exit');
    createInterface(this.#process.stdout).on('line', (line) => this.emit(...line.split(' ')));
    await eventually("the modified lane's links", Promise.race([once(this, 'linked'), this.#exited.then(() => this.#check())]));
    await until('the peers to take its key', () => peers.every((node, index) => links(node) > before[index]));
    return this;
  }

  reserve(bodies) {
    this.#tell({ reserve: bodies });
  }

  /** Sends out a microblock with `bodies`. It stamps the list `stamp` lowest, and may `hide` other bodies than it lists. */
  list(bodies, { stamp, hide } = {}) {
    this.#tell({ list: bodies, stamp, hide, sealed: this.#isSealed });
  }

  async stop() {
    this.#process?.kill('SIGKILL');
    await this.#exited;
  }

  #tell(command) {
    this.#check();
    this.#process.stdin.write(`${JSON.stringify(command)}\n`);
  }

  #check() {
    if (this.#process.exitCode !== null) throw new Error(`the modified lane ended with code ${this.#process.exitCode}`);
  }
}
