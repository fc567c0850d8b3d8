import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

/** The code blocks under one second-level heading of a page. */
export function blocksUnder(page, heading) {
  const text = readFileSync(new URL(`../../../${page}`, import.meta.url), 'utf8');
  const section = text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`));
  assert.ok(section, `${page} has no section "${heading}"`);
  return [...section.matchAll(/```\w+\n(.*?)```/gs)].map(([, code]) => code);
}
