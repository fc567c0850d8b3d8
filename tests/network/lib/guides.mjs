// Runs the docs' own code.
import { readFileSync } from 'node:fs';

const AsyncFunction = (async () => {}).constructor;

/** The code blocks of a page, by its path in the repository. */
export function blocksOf(page, language = '\\w+') {
  const text = readFileSync(new URL(`../../../${page}`, import.meta.url), 'utf8');
  return [...text.matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);
}

/** Runs JavaScript with `values` as its variables. */
export const evaluate = (code, values) => new AsyncFunction(...Object.keys(values), code)(...Object.values(values));

/** Runs the block of a page that has `words` in it. */
export const runBlock = (page, words, values) => evaluate(blocksOf(page, 'js').find((code) => code.includes(words)), values);
