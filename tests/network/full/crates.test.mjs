// What a user of the libraries does with the last commit: builds on them by git, or from a registry.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { it } from 'node:test';
import { cargo, REPOSITORY, ROOT } from '../lib/cargo.mjs';

const LIBRARIES = ['fairlane-primitives', 'pallet-microblocks', 'pallet-fair-ordering', 'pallet-validator-set', 'fairlane-protocol', 'fairlane-service'];
const PACKAGES = LIBRARIES.flatMap((name) => ['--package', name]);

/** Cargo takes a package of one version never to change, and would check each library against older copies of the others. */
function forgetEarlierPackages() {
  cargo(ROOT, 'clean', ...PACKAGES);
  const sources = join(process.env.CARGO_HOME ?? join(homedir(), '.cargo'), 'registry/src');
  // A registry on disk has no host in its name.
  for (const registry of readdirSync(sources).filter((name) => name.startsWith('-'))) {
    const ours = readdirSync(join(sources, registry)).filter((copy) => LIBRARIES.some((name) => copy.startsWith(`${name}-`)));
    for (const copy of ours) rmSync(join(sources, registry, copy), { recursive: true });
  }
}

it('a runtime outside the workspace builds on the crates by their git URL', (t) => {
  const crate = mkdtempSync(join(tmpdir(), 'fairlane-'));
  t.after(() => rmSync(crate, { recursive: true }));
  cpSync(join(ROOT, 'tests/dex-runtime'), crate, { recursive: true });
  cpSync(join(ROOT, 'Cargo.lock'), join(crate, 'Cargo.lock'));
  const shared = readFileSync(join(ROOT, 'Cargo.toml'), 'utf8').replace(/members = \[.*?\]/s, '').replaceAll(/path = "[^"]+"/g, `git = "${REPOSITORY}"`);
  const own = readFileSync(join(crate, 'Cargo.toml'), 'utf8').replace('[dependencies]', '[dependencies]\nfairlane-service.workspace = true');
  writeFileSync(join(crate, 'Cargo.toml'), own + shared);
  cargo(crate, 'check', '--release', '--features', 'fair');
  assert.match(cargo(crate, 'tree', '--features', 'fair', '--depth', '1'), /pallet-fair-ordering v\S+ \(file:/);
});

it('the library crates pass cargo package', () => {
  forgetEarlierPackages();
  cargo(ROOT, 'package', '--locked', '--allow-dirty', ...PACKAGES);
  assert.match(cargo(ROOT, 'package', '--list', '--allow-dirty', '--package', 'pallet-microblocks'), /src\/weights\/measured\.rs/);
});
