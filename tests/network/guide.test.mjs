// The guide quotes code that is compiled, and all of it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';

const RUNTIME_LINES = 39;
const NODE_LINES = 22;

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const lines = (code) => code.split('\n').map((line) => line.trim()).filter((line) => line && !line.startsWith('//'));
const sourceOf = (crate, files) => lines(files.map((file) => read(`${crate}/src/${file}.rs`)).join('\n'));
const quotes = (source, snippet) => `\n${source.join('\n')}\n`.includes(`\n${snippet.join('\n')}\n`);

const sections = read('docs/integrating.md').split(/^## /m);
const section = (heading) => sections.find((text) => text.startsWith(`${heading}\n`));
const snippetsOf = (text) => [...text.matchAll(/```rust\n(.*?)```/gs)].map(([, code]) => lines(code));

const runtime = sourceOf('examples/babe/runtime', ['lib', 'config', 'apis']);
const node = sourceOf('examples/babe/node', ['main', 'chains']);
const alternatives = sourceOf('tests/dex-runtime', ['lib', 'config', 'apis']);
const adoption = snippetsOf(sections.filter((text) => text !== section('Adding a pallet')).join(''));

it('every snippet of the adoption is compiled', () => {
  assert.deepEqual(adoption.filter((snippet) => ![runtime, node, alternatives].some((source) => quotes(source, snippet))), []);
});

it('the guide has every line of the example that names our crates', () => {
  const ours = /fair_?ordering|microblocks|fairlane_(primitives|node::[^{])|\bfair::|= fees::/i;
  assert.deepEqual([...runtime, ...node].filter((line) => ours.test(line) && !adoption.flat().includes(line)), []);
});

it(`adoption takes at most ${RUNTIME_LINES} lines in a runtime`, () => {
  const { length } = snippetsOf(section('The runtime')).filter((snippet) => quotes(runtime, snippet)).flat();
  assert.ok(length > 0 && length <= RUNTIME_LINES, `${length} lines`);
});

it(`a node is one file of at most ${NODE_LINES} lines, and the guide has all of it`, () => {
  const main = read('examples/babe/node/src/main.rs');
  assert.deepEqual(snippetsOf(section('The node'))[0], lines(main));
  assert.ok(main.trimEnd().split('\n').length <= NODE_LINES);
});

it("the guide's dependencies are those of the example", () => {
  const [forRuntime, forNode] = [...section('Pinning a version').matchAll(/```toml\n(.*?)```/gs)].map(([, code]) => code);
  const ours = (manifest) => manifest.match(/^(fairlane-\w+|pallet-microblocks|pallet-fair-ordering)|[\w-]*(fair|microblocks)[\w-]*\/std/gm).sort();
  assert.deepEqual(ours(forRuntime), ours(read('examples/babe/runtime/Cargo.toml')));
  assert.deepEqual(ours(forNode), ours(read('examples/babe/node/Cargo.toml')));
});

// The linter compiles the runtime with its probes, and with them this pallet.
it("a pallet of one's own is the file and the two lines that the runtime has", () => {
  const [pallet, ...additions] = snippetsOf(section('Adding a pallet'));
  assert.deepEqual(pallet, lines(read('runtime/src/notary.rs')));
  assert.deepEqual(additions.flat(), lines(read('runtime/src/lib.rs')).filter((line) => /notary/i.test(line)));
});
