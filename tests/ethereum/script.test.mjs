// scripts/ethereum, as docs/ethereum.md uses it.
import assert from 'node:assert/strict';
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';
import { promisify } from 'node:util';
import { blocksOf } from '../network/lib/guides.mjs';
import { freePorts, outputOf } from '../network/lib/node.mjs';
import { until } from '../network/lib/wait.mjs';
import { SCRIPT } from './chain.mjs';

const MANUAL = 'docs/ethereum.md';
const ROOT = new URL('../../', import.meta.url);
const PATIENCE_MS = 300_000;

const run = promisify(execFile);
const swap = (port) => run(SCRIPT, ['swap', '--no-build', `ws://127.0.0.1:${port}`], { timeout: PATIENCE_MS });

it("starts a chain, swaps on it, and runs the manual's program", async (t) => {
  const port = await freePorts(8);
  const chain = spawn(SCRIPT, ['start', '--no-build', '--rpc-port', port, '--port', port + 4]);
  const exited = once(chain, 'exit');
  t.after(() => (chain.kill(), exited));
  let output = '';
  for (const stream of [chain.stdout, chain.stderr]) stream.on('data', (text) => (output += text));
  await until('finality', () => {
    assert.equal(chain.exitCode, null, output);
    return output.includes('The chain is finalizing blocks');
  }, PATIENCE_MS);

  const { stdout } = await swap(port);
  assert.match(stdout, /swapped 100 for 99\.6\d+ in block/);
  assert.match(stdout, /state: 'executed'/);

  const code = blocksOf(MANUAL, 'js')[0].replace(':9944', `:${port}`);
  const manual = await run(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT, timeout: PATIENCE_MS });
  assert.match(manual.stdout, /status: 'success'.*state: 'executed'/s);
});

it("has the manual's Rust in the example", () => {
  const [snippet] = blocksOf(MANUAL, 'rust');
  assert.ok(readFileSync(new URL('examples/ethereum/runtime/fair.rs', ROOT), 'utf8').includes(snippet));
});

it('writes a spec without fair ordering', () => {
  const { genesis } = JSON.parse(outputOf(SCRIPT, 'spec', '--stock', '--no-build'));
  assert.deepEqual(genesis.runtimeGenesis.patch.fairOrdering, { enabled: false });
  assert.ok(genesis.runtimeGenesis.code.startsWith(`0x${Buffer.from('\0asm').toString('hex')}`));
});

it('says what is wrong', async () => {
  for (const [args, message] of [[[], /name one of/], [['spec', '--fast'], /unknown argument --fast/]]) {
    const { status, stderr } = spawnSync(SCRIPT, args, { encoding: 'utf8' });
    assert.equal(status, 1);
    assert.match(stderr, message);
  }
  await assert.rejects(swap(await freePorts()), { code: 1, stderr: /no node answers/ });
});
