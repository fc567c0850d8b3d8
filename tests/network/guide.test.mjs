// The guides quote code that is compiled, and all of it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { it } from 'node:test';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const lines = (code) => code.split('\n').map((line) => line.trim()).filter((line) => line && line !== '#[cfg(feature = "fair")]');
const sections = read('docs/integrating.md').split(/^## /m);
const [, runtime, node] = sections;
const snippetsOf = (section) => [...section.matchAll(/```rust\n(.*?)```/gs)].map(([, code]) => lines(code));

for (const [name, section, files] of [
  ['a runtime', runtime, ['lib', 'config', 'apis'].map((file) => `tests/dex-runtime/src/${file}.rs`)],
  ['a node', node, ['node/cli/src/service/mod.rs', 'node/cli/src/service/rpc.rs']],
]) {
  it(`adoption takes at most 30 lines in ${name}, which are compiled`, () => {
    const source = lines(files.map(read).join('\n'));
    const snippets = snippetsOf(section);
    for (const snippet of snippets) assert.ok(source.join('\n').includes(snippet.join('\n')), snippet.join('\n'));
    assert.ok(snippets.length > 0 && snippets.flat().length <= 30, `${snippets.flat().length} lines`);
    const needed = source.filter((line) => /FairOrdering|icroblocks|fair_ordering|\bfair\.\w+\(/.test(line));
    assert.deepEqual(needed.filter((line) => !snippets.flat().includes(line)), []);
  });
}

// The linter compiles the runtime with its probes, and with them this pallet.
it("a pallet of one's own is the file and the two lines that the runtime has", () => {
  const [pallet, ...additions] = snippetsOf(sections.find((section) => section.startsWith('Adding a pallet')));
  assert.deepEqual(pallet, lines(read('runtime/src/notary.rs')).slice(1));
  assert.deepEqual(additions.flat(), lines(read('runtime/src/lib.rs')).filter((line) => /notary/i.test(line)));
});
