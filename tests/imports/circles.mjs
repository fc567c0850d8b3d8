// Finds modules of a Rust crate that import each other in a circle.
//
// A module and its own children may know each other. A folder counts as one towards its siblings,
// a name that is passed on counts for the module that defines it, and tests do not count.

const COMMENT_OR_LITERAL = /\/\/.*|"(?:\\[^]|[^"\\])*"|'(?:\\.|[^'\\])'/g;
const INLINE_TESTS = /^#\[cfg\(test\)\]\nmod \w+ \{\n[^]*?^\}/gm;

/** The paths in the tree of a `use`, each with the name that it binds. */
function leaves(tree) {
  const [found, prefixes] = [[], [[]]];
  let words = [];
  for (const token of [...tree.match(/\w+|[{},*]/g), ',']) {
    if (!'{},'.includes(token)) {
      words.push(token);
      continue;
    }
    const alias = words.at(-2) === 'as' ? words.splice(-2)[1] : undefined;
    const path = [...prefixes.at(-1), ...words].filter((word) => word !== 'self');
    if (token === '{') prefixes.push(path);
    else if (words.length) found.push({ path, name: alias ?? path.at(-1) });
    if (token === '}') prefixes.pop();
    words = [];
  }
  return found;
}

/** By each module's path, what it imports or names in full. `files` pairs paths with texts. */
function modulesOf(files) {
  const modules = new Map();
  for (const [file, text] of files.filter(([file]) => !/(^|[/_])tests(\/|\.rs$)/.test(file))) {
    const code = text.replace(COMMENT_OR_LITERAL, '').replace(INLINE_TESTS, '');
    const uses = [...code.matchAll(/\buse ([^;]+);/g)].flatMap(([, tree]) => leaves(tree));
    const named = code.replace(/\buse [^;]+;/g, '').match(/\b[a-z]\w*(::\w+)+/g) ?? [];
    const path = `crate/${file}`.replace(/(\/lib|\/main|\/mod)?\.rs$/, '').replaceAll('/', '::');
    modules.set(path, [...uses, ...named.map((path) => ({ path: path.split('::') }))]);
  }
  return modules;
}

/** The module that defines what `path` means in the module `at`. Another crate's gives `at`. */
function resolve(modules, at, [first, ...rest], followed = []) {
  if (first === undefined) return at;
  if (first === 'crate') return resolve(modules, 'crate', rest, followed);
  if (first === 'super') return resolve(modules, at.replace(/::\w+$/, ''), rest, followed);
  if (modules.has(`${at}::${first}`)) return resolve(modules, `${at}::${first}`, rest, followed);
  const use = modules.get(at)?.find((use) => use.name === first && !followed.includes(use));
  return use ? resolve(modules, at, [...use.path, ...rest], [...followed, use]) : at;
}

/** A circle, as the imports that make it. Empty if there is none. */
export function findCircle(files) {
  const modules = modulesOf(files);
  const edges = new Map();
  for (const [from, uses] of modules) {
    for (const { path } of uses) {
      const ends = [from, resolve(modules, from, path)].map((module) => module.split('::'));
      const fork = ends[0].findIndex((part, index) => part !== ends[1][index]);
      if (fork < 0 || fork === ends[1].length) continue;
      const [source, target] = ends.map((parts) => parts.slice(0, fork + 1).join('::'));
      if (!edges.has(source)) edges.set(source, new Map());
      edges.get(source).set(target, `${from} uses ${path.join('::')}`);
    }
  }
  const cleared = new Set();
  const walk = (at, trail) => {
    const start = trail.findIndex((step) => step.at === at);
    if (start >= 0) return trail.slice(start).map((step) => step.why);
    if (cleared.has(at)) return [];
    for (const [next, why] of edges.get(at) ?? []) {
      const circle = walk(next, [...trail, { at, why }]);
      if (circle.length) return circle;
    }
    cleared.add(at);
    return [];
  };
  return [...edges.keys()].map((at) => walk(at, [])).find((circle) => circle.length) ?? [];
}
