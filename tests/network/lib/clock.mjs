import { execFileSync } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';

/** Gives `node` a clock of its own from its next start on. Returns a function that sets it. */
export function clockOf(node, offset) {
  const file = `${node.base}.clock`;
  const library = execFileSync('faketime', ['now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' }).trim();
  node.env = { LD_PRELOAD: library, FAKETIME_TIMESTAMP_FILE: file, FAKETIME_CACHE_DURATION: '1', FAKETIME_DONT_FAKE_MONOTONIC: '1' };
  const set = (to) => {
    writeFileSync(`${file}.new`, to);
    renameSync(`${file}.new`, file);
  };
  set(offset);
  return set;
}
