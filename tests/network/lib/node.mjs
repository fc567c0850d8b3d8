import { ApiPromise, WsProvider } from '@polkadot/api';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { sleep, until } from './wait.mjs';

export const BIN = process.env.FAIRLANE_BIN;
if (!BIN) throw new Error('FAIRLANE_BIN is not set: run these tests with scripts/test network');

// Where it can, the kernel ends a node when the test dies.
const TETHER = spawnSync('setpriv', ['--version']).error ? [] : ['setpriv', '--pdeathsig', 'KILL'];

const LOOPBACK = { host: '127.0.0.1', launcher: [] };

export const outputOf = (binary, ...args) => execFileSync(binary, args, { encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' });
export const fairlane = (...args) => outputOf(BIN, ...args);

// Below the ports that the kernel hands to outgoing connections, which could take one first.
let nextPort = 20_000 + (process.pid % 100) * 100;

async function isFree(port) {
  const server = createServer();
  return new Promise((resolve) => {
    server.once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** The first of `count` free ports in a row. */
export async function freePorts(count = 1) {
  for (;;) {
    const first = nextPort;
    nextPort += count;
    const free = await Promise.all(Array.from({ length: count }, (_, i) => isFree(first + i)));
    if (free.every(Boolean)) return first;
  }
}

export async function connect(url) {
  const provider = new WsProvider(url, 500);
  return ApiPromise.create({ provider, noInitWarn: true });
}

/** One node process, on loopback or in a region. */
export class Node {
  static async create(directory, name, flags, { host, launcher } = LOOPBACK) {
    const node = new Node();
    const port = await freePorts(2);
    Object.assign(node, { name, flags, host, launcher, base: join(directory, name), rpcPort: port + 1 });
    node.logFile = `${node.base}.log`;
    node.listen = `/ip4/${host}/tcp/${port}`;
    node.url = `ws://${host}:${node.rpcPort}`;
    node.keyFile = join(node.base, 'node-key');
    mkdirSync(node.base, { recursive: true });
    fairlane('key', 'generate-node-key', '--file', node.keyFile);
    node.peerId = fairlane('key', 'inspect-node-key', '--file', node.keyFile).trim();
    node.address = `${node.listen}/p2p/${node.peerId}`;
    return node;
  }

  /** Starts the process without waiting for it. */
  spawn(binary = BIN) {
    const [command, ...args] = [
      ...this.launcher,
      ...TETHER,
      binary,
      ...(this.flags.includes('--base-path') ? [] : ['--base-path', this.base, '--node-key-file', this.keyFile]),
      ...['--listen-addr', this.listen, '--rpc-port', `${this.rpcPort}`],
      ...['--no-mdns', '--no-telemetry'],
      ...(this.flags.includes('--prometheus-port') ? [] : ['--no-prometheus']),
      ...this.flags,
    ];
    const log = openSync(this.logFile, 'a');
    this.process = spawn(command, args, { stdio: ['ignore', log, log], cwd: dirname(this.base), env: { ...process.env, ...this.env } });
    this.exited = once(this.process, 'exit');
    closeSync(log);
  }

  get running() {
    return this.process?.exitCode === null && this.process.signalCode === null;
  }

  async start(binary) {
    this.spawn(binary);
    await until(`${this.name}'s RPC`, () => {
      if (!this.running) throw new Error(`${this.name} stopped:\n${this.log().slice(-3000)}`);
      return this.rpc('system_health').catch(() => false);
    });
    this.api = await connect(this.url);
    return this;
  }

  async stop(signal = 'SIGKILL') {
    const api = this.api;
    this.api = undefined;
    const closed = api?.disconnect();
    this.process?.kill(signal);
    await Promise.all([closed, this.exited]);
  }

  /** A call without polkadot.js. */
  async rpc(method, ...params) {
    const response = await fetch(`http://${this.host}:${this.rpcPort}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    });
    const { result, error } = await response.json();
    if (error) throw Object.assign(new Error(`${error.code}: ${error.message}`), error);
    return result;
  }

  /** Sends a signed transaction at once, on the WebSocket that is open. */
  submit(hex) {
    return this.api._rpcCore.provider.send('author_submitExtrinsic', [hex]);
  }

  async finalized() {
    const header = await this.rpc('chain_getHeader', await this.rpc('chain_getFinalizedHead'));
    return Number(header.number);
  }

  async best() {
    return Number((await this.rpc('chain_getHeader')).number);
  }

  untilFinalized(number) {
    return until(`${this.name} to finalize #${number}`, async () => (await this.finalized()) >= number);
  }

  /** Waits for the start of the slot in which the validator with `index` of `count` authors. */
  static async slotOf(index, count, slotMillis) {
    const round = count * slotMillis;
    await sleep((index * slotMillis - (Date.now() % round) + round) % round);
  }

  get journal() {
    const chains = join(this.base, 'chains');
    return join(chains, readdirSync(chains)[0], 'fairlane/journal');
  }

  /** Its resident memory in bytes, without the mapped files that the kernel can take back. */
  memory() {
    return 1024 * Number(readFileSync(`/proc/${this.process.pid}/status`, 'utf8').match(/RssAnon:\s+(\d+)/)[1]);
  }

  /** The processor time that it has used. The kernel counts it in hundredths of a second. */
  cpuMillis() {
    const [user, system] = readFileSync(`/proc/${this.process.pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
    return 10 * (Number(user) + Number(system));
  }

  log() {
    return readFileSync(this.logFile, 'utf8');
  }
}
