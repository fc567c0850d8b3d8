import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { findCircle } from './circles.mjs';

const members = (parent) => readdirSync(new URL(`../../${parent}/`, import.meta.url)).map((name) => `${parent}/${name}`);

for (const crate of [...members('node'), ...members('pallets'), 'primitives', 'runtime']) {
  test(`the imports of ${crate} run one way`, () => {
    const folder = new URL(`../../${crate}/src/`, import.meta.url);
    const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.rs'));
    assert.ok(names.includes('lib.rs') || names.includes('main.rs'));
    const files = names.map((name) => [name, readFileSync(new URL(name, folder), 'utf8')]);
    assert.deepEqual(findCircle(files), []);
  });
}

const circleWith = (files) =>
  findCircle(Object.entries({ 'lib.rs': 'pub use a::A;', 'a.rs': 'use crate::b::B;', 'b/mod.rs': '', ...files }));

test('a circle is found however it is written', () => {
  for (const [files, length] of [
    [{ 'b/mod.rs': 'use super::{a::{self, A as Other}, LOG};' }, 2],
    [{ 'b/mod.rs': 'use crate::A;' }, 2],
    [{ 'b/mod.rs': 'fn f() { crate::a::g("//") }' }, 2],
    [{ 'b/child.rs': 'use crate::a::*;' }, 2],
    [{ 'b/mod.rs': 'use crate::c;', 'c.rs': 'use crate::a::A;' }, 3],
  ]) {
    assert.equal(circleWith(files).length, length, JSON.stringify(files));
  }
});

test('children, comments and tests make no circle', () => {
  for (const files of [
    { 'b/mod.rs': 'use child::C;', 'b/child.rs': 'use super::B;' },
    { 'b/mod.rs': '/// See [`crate::A`].' },
    { 'b/mod.rs': '#[cfg(test)]\nmod tests {\n    use crate::A;\n}\n' },
    { 'b/tests.rs': 'use crate::A;' },
  ]) {
    assert.deepEqual(circleWith(files), [], JSON.stringify(files));
  }
});
