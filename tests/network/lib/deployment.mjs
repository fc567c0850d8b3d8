// Runs what `new-chain --deploy` wrote, on loopback, as the package's unit would.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { BIN, freePorts, Node } from './node.mjs';

const UNIT = readFileSync(new URL('../../../packaging/fairlane.service', import.meta.url), 'utf8');

// Where it can, the kernel ends a node when the test dies.
const TETHER = spawnSync('setpriv', ['--version']).error ? [] : ['setpriv', '--pdeathsig', 'KILL'];

/** A value for `--host`, with the three ports after it free too. */
export const freeHost = async () => `127.0.0.1:${await freePorts(4)}`;

/** Each node's folder by its name, from what `new-chain` printed. */
export function foldersOf(printed) {
  return new Map([...printed.matchAll(/^Node ("(?:[^"\\]|\\.)*"): (.*)$/gm)].map(([, name, folder]) => [JSON.parse(name), folder]));
}

/** The words of `FAIRLANE_FLAGS`. The file may have nothing else but comments. */
export function flagsOf(folder) {
  const [, value] = readFileSync(join(folder, 'fairlane.env'), 'utf8').match(/^(?:#.*\n)*FAIRLANE_FLAGS="([^"]*)"\n$/);
  return value.replaceAll('\\\n', '').split(' ').filter(Boolean);
}

/** The values of each `--name=value`. */
export const valuesOf = (flags, name) => flags.filter((flag) => flag.startsWith(`--${name}=`)).map((flag) => flag.slice(name.length + 3));

class DeployedNode extends Node {
  spawn(binary = BIN) {
    const here = {
      '/usr/bin/fairlane': binary,
      '/etc/fairlane/spec.json': join(this.folder, 'spec.json'),
      '/var/lib/fairlane': this.base,
      // The lines that `Network` waits for are at this level.
      $FAIRLANE_FLAGS: [...this.flags, '--log', 'fairlane=debug'],
    };
    const [command, ...args] = [...TETHER, ...UNIT.match(/^ExecStart=(.*)/m)[1].split(' ').flatMap((word) => here[word] ?? word)];
    const log = openSync(this.logFile, 'a');
    this.process = spawn(command, args, { stdio: ['ignore', log, log], cwd: dirname(this.base) });
    this.exited = once(this.process, 'exit');
    closeSync(log);
  }
}

/** Adds the node of `folder` to `network`, and does not start it. Its keys are at `base`. */
export function deployed(network, folder, base) {
  const flags = flagsOf(folder);
  const values = (name) => valuesOf(flags, name);
  const [[listen], [publicRpc]] = [values('listen-addr'), values('public-rpc')];
  assert.ok(listen && flags.includes('--no-mdns') && flags.includes('--no-telemetry'));
  for (const address of ['listen-addr', 'public-addr', 'reserved-nodes', 'public-rpc'].flatMap(values)) {
    assert.match(address, /^(\/ip4\/)?127\.0\.0\.1[/:]/, 'a test network stays on loopback');
  }
  const [rpcPort, metricsPort] = ['rpc-port', 'prometheus-port'].map((name) => Number(values(name)[0]));
  const node = Object.assign(new DeployedNode(), {
    ...{ folder, base, flags, listen, rpcPort, metricsPort },
    name: basename(folder),
    host: '127.0.0.1',
    logFile: `${base}.log`,
    url: `ws://127.0.0.1:${rpcPort}`,
    publicUrl: publicRpc && `ws://${publicRpc}`,
  });
  network.nodes.push(node);
  if (flags.includes('--validator')) network.validators.push(node);
  return node;
}

/** Starts a node for each `[folder, base]`, and waits until the chain takes transactions. */
export async function startDeployed(network, pairs) {
  const nodes = pairs.map(([folder, base]) => deployed(network, folder, base));
  await Promise.all(nodes.map((node) => node.start()));
  await Promise.all(nodes.map((node) => node.untilFinalized(1)));
  await network.untilSigning(network.validators.filter((node) => node.running));
  return nodes;
}
