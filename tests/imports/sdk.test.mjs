// Some of our files rely on behaviour that the SDK does not promise. `sdk.json` gives, for each, the
// sources that it relies on, as `CRATE/PATH` or `CRATE@VERSION/PATH`, with their SHA-256.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const RELIED_ON = JSON.parse(readFileSync(join(ROOT, 'tests/imports/sdk.json'), 'utf8'));

const sha256 = (path) => createHash('sha256').update(readFileSync(path)).digest('hex');

/** What has become of a source, or nothing if it still has that hash. */
function changeOf(source, hash, packages) {
  const [crate, ...path] = source.split('/');
  const found = packages.filter(({ name, version }) => [name, `${name}@${version}`].includes(crate));
  if (found.length === 0) return 'is in no dependency';
  if (found.length > 1) return `needs one of the versions ${found.map(({ version }) => `@${version}`).join(', ')}`;
  const file = join(dirname(found[0].manifest_path), ...path);
  if (!existsSync(file)) return 'is gone';
  return sha256(file) === hash ? undefined : `now has the hash ${sha256(file)}, in ${file}`;
}

function changes(reliedOn, packages) {
  return Object.entries(reliedOn).flatMap(([ours, sources]) => Object.entries(sources).flatMap(([source, hash]) => {
    const change = changeOf(source, hash, packages);
    return change ? [`Read ${ours} again: ${source} ${change}`] : [];
  }));
}

test('the sources that we rely on have not changed', () => {
  // On a new machine this also fetches them.
  const metadata = execFileSync('cargo', ['metadata', '--locked', '--format-version', '1'], { cwd: ROOT, maxBuffer: Infinity });
  const found = changes(RELIED_ON, JSON.parse(metadata).packages);
  assert.ok(found.length === 0, [...found, 'Then update tests/imports/sdk.json.'].join('\n'));
});

test('CONTRIBUTING.md lists the same files, and they exist', () => {
  const section = readFileSync(join(ROOT, 'CONTRIBUTING.md'), 'utf8').split(/^## /m).find((text) => text.startsWith('Upgrading the SDK\n'));
  const listed = [...section.matchAll(/^\|[^|]*/gm)].flatMap(([cell]) => [...cell.matchAll(/\]\((.*?)\)/g)].map(([, path]) => path));
  assert.deepEqual(listed.sort(), Object.keys(RELIED_ON).sort());
  assert.deepEqual(listed.filter((path) => !existsSync(join(ROOT, path)) || Object.keys(RELIED_ON[path]).length === 0), []);
});

test('a source that has changed, has gone or has two versions is found', () => {
  const packages = [['one', '1.0.0'], ['two', '1.0.0'], ['two', '2.0.0']].map(([name, version]) => ({ name, version, manifest_path: join(ROOT, 'Cargo.toml') }));
  const hash = sha256(join(ROOT, 'LICENSE'));
  const found = (source, expected = hash) => changes({ 'ours.rs': { [source]: expected } }, packages).join();
  assert.equal(found('one/LICENSE') + found('two@2.0.0/LICENSE'), '');
  assert.match(found('one/LICENSE', 'another'), new RegExp(`^Read ours.rs again: .* ${hash}`));
  assert.match(found('one/gone.rs'), /is gone/);
  assert.match(found('two/LICENSE'), /@1.0.0, @2.0.0/);
  assert.match(found('three/LICENSE'), /no dependency/);
});
