// The two ways to serve the explorer: its own server, and scripts/start.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BIN, freePorts } from './node.mjs';
import { until } from './wait.mjs';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

function launch(command, args, env) {
  const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  const run = { output: '', exited: once(child, 'close').then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (run.output += data));
  const kill = () => child.kill();
  process.once('exit', kill);
  run.stop = () => {
    process.off('exit', kill);
    kill();
    return run.exited;
  };
  run.prints = (pattern) =>
    until(`${command} to print ${pattern}`, () => {
      const found = run.output.match(pattern);
      if (!found && child.exitCode !== null) throw new Error(`${command} has stopped:\n${run.output}`);
      return found;
    });
  return run;
}

export async function serveExplorer(test, nodes) {
  const server = launch(process.execPath, [join(ROOT, 'client/explorer/dist/serve.js'), ...nodes.map(({ url }) => url)]);
  test.after(server.stop);
  return (await server.prints(/^(http:\S+)\n/))[1];
}

/** Fills `directory` with all that is on PATH, except Node.js. */
function pathWithoutNode(directory) {
  const linked = new Set(['node', 'nodejs', 'npm', 'npx']);
  for (const source of process.env.PATH.split(delimiter).filter(existsSync)) {
    for (const name of readdirSync(source).filter((name) => !linked.has(name))) {
      linked.add(name);
      symlinkSync(resolve(source, name), join(directory, name));
    }
  }
  return directory;
}

/** Runs `scripts/start --no-build` on free ports, with the binary under test. */
export async function startScript(test, args, { withNode = true } = {}) {
  const target = mkdtempSync(join(tmpdir(), 'fairlane-start-'));
  for (const name of ['release', 'bin']) mkdirSync(join(target, name));
  symlinkSync(resolve(BIN), join(target, 'release/fairlane'));
  const PATH = withNode ? process.env.PATH : pathWithoutNode(join(target, 'bin'));
  const port = await freePorts(10);
  const all = ['--no-build', '--rpc-port', `${port}`, '--port', `${port + 5}`, ...args];
  const script = launch(join(ROOT, 'scripts/start'), all, { ...process.env, PATH, CARGO_TARGET_DIR: target });
  test.after(async () => {
    await script.stop();
    rmSync(target, { recursive: true });
  });
  return script;
}
