// Every relative link in a Markdown file, and every page of the manual that any file names, must exist.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
/** Files of a release, which never change. */
const RELEASED = ['node/cli/tests/released.toml'];

const withoutBlocks = (text) => text.replace(/^ *```.*?^ *```/gms, '');

/** The anchors that GitHub gives a page's headings. A repeated one gets a number. */
function anchorsOf(text) {
  const seen = new Map();
  return [...withoutBlocks(text).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => {
    const anchor = heading.trim().toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
    const count = seen.get(anchor) ?? 0;
    seen.set(anchor, count + 1);
    return count ? `${anchor}-${count}` : anchor;
  });
}

/** What a file points to, as paths from the repository's root, each with its anchor if it has one. */
function targetsOf(file, text) {
  const named = text.match(/\bdocs\/[\w-]+\.md(#[\w-]+)?/g) ?? [];
  if (!file.endsWith('.md')) return named;
  const prose = withoutBlocks(text).replace(/`[^`\n]*`/g, '');
  const linked = [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm)]
    .map(([, inline, defined]) => inline ?? defined)
    .filter((link) => !/^[a-z]+:/.test(link))
    .map((link) => (link.startsWith('#') ? file + link : posix.join(posix.dirname(file), link)));
  return [...new Set([...named, ...linked])];
}

/** The links that lead nowhere, in a map from each file's path to its text. */
function brokenLinks(files) {
  const resolves = (target) => {
    const [path, anchor] = target.split('#');
    if (files.has(path)) return !anchor || !path.endsWith('.md') || anchorsOf(files.get(path)).includes(anchor);
    return [...files.keys()].some((file) => file.startsWith(posix.join(path, '/')));
  };
  return [...files]
    .filter(([file]) => !RELEASED.includes(file))
    .flatMap(([file, text]) => targetsOf(file, text).filter((target) => !resolves(target)).map((target) => `${file}: ${target}`));
}

test('every link and every reference to the manual resolves', () => {
  const tracked = execFileSync('git', ['ls-files', '-z'], { cwd: ROOT, encoding: 'utf8' }).split('\0');
  const files = new Map(tracked.filter((file) => file && existsSync(ROOT + file)).map((file) => [file, readFileSync(ROOT + file, 'utf8')]));
  assert.ok(files.has('README.md'));
  assert.deepEqual(brokenLinks(files), []);
});

test('a missing page or anchor is found', () => {
  // In two parts, or the test above would take it for a reference.
  const page = ['docs', 'a.md'].join('/');
  const brokenIn = (file, text) => brokenLinks(new Map([[page, "# A lane's `share`\n```\n# Code\n```\n"], [file, text]]));
  assert.deepEqual(brokenIn('b/c.md', `# Top\n[a](../${page}#a-lanes-share) [b](#top) [c](../docs) [d](https://example.org) \`[e](f)\``), []);
  for (const link of ['gone.md', '#gone', `${page}#code`]) assert.equal(brokenIn('b.md', `[a](${link})`).length, 1, link);
  assert.deepEqual(brokenIn('b.rs', `// See ${page}#gone.`), [`b.rs: ${page}#gone`]);
});
