// What users outside the checkout do with the last commit: install the node, and build on the crates.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, it } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { finalizeTransferOnDev } from '../lib/installed.mjs';
import { Network } from '../lib/network.mjs';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const REPOSITORY = pathToFileURL(ROOT).href;
const LIBRARIES = ['fairlane-primitives', 'pallet-microblocks', 'pallet-fair-ordering', 'pallet-validator-set', 'fairlane-protocol', 'fairlane-service'];

const network = new Network();
after(() => {
  // These builds share the target directory, so the scripts must claim it again.
  rmSync(join(process.env.CARGO_TARGET_DIR, '.checkout'), { force: true });
  return network.stop();
});

function cargo(cwd, ...args) {
  const env = { ...process.env, WASM_BUILD_WORKSPACE_HINT: undefined, CARGO_PROFILE_DEV_DEBUG: 'false' };
  return execFileSync('cargo', args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

it('a runtime outside the workspace builds on the crates by their git URL', () => {
  const crate = join(network.directory, 'outside');
  cpSync(join(ROOT, 'tests/dex-runtime'), crate, { recursive: true });
  cpSync(join(ROOT, 'Cargo.lock'), join(crate, 'Cargo.lock'));
  const shared = readFileSync(join(ROOT, 'Cargo.toml'), 'utf8').replace(/members = \[.*?\]/s, '').replaceAll(/path = "[^"]+"/g, `git = "${REPOSITORY}"`);
  const own = readFileSync(join(crate, 'Cargo.toml'), 'utf8').replace('[dependencies]', '[dependencies]\nfairlane-service.workspace = true');
  writeFileSync(join(crate, 'Cargo.toml'), own + shared);
  cargo(crate, 'check', '--release', '--features', 'fair');
  assert.match(cargo(crate, 'tree', '--features', 'fair', '--depth', '1'), /pallet-fair-ordering v\S+ \(file:/);
});

it('the library crates pass cargo package', () => {
  cargo(ROOT, 'package', '--locked', '--allow-dirty', ...LIBRARIES.flatMap((name) => ['--package', name]));
  assert.match(cargo(ROOT, 'package', '--list', '--allow-dirty', '--package', 'pallet-microblocks'), /src\/weights\/measured\.rs/);
});

it('the node from cargo install --git runs --dev and finalizes a transfer', async () => {
  cargo(network.directory, 'install', '--locked', '--git', REPOSITORY, '--root', network.directory, 'fairlane');
  await finalizeTransferOnDev(network, join(network.directory, 'bin/fairlane'));
});
