// What a validator's operator sees in its journal file.
import { closeSync, fstatSync, openSync, readSync, statSync, watch } from 'node:fs';
import { dirname } from 'node:path';
import { sleep, until } from './wait.mjs';

/** Longer than any pause between the steps of a transaction through the lanes. */
const QUIET_MS = 200;

/**
 * Calls `onFound` once, as soon as the node writes one of `needles`. The kernel reports the write
 * before the node has flushed it. Returns a function that ends the watch.
 */
export function watchJournal({ journal }, needles, onFound) {
  const overlap = Math.max(...needles.map(({ length }) => length));
  let seen = statSync(journal);
  const watcher = watch(dirname(journal), () => {
    const file = openSync(journal);
    const now = fstatSync(file);
    // A rewrite puts another file in its place.
    const from = now.ino === seen.ino ? Math.max(0, Math.min(seen.size, now.size) - overlap) : 0;
    const bytes = Buffer.alloc(now.size - from);
    readSync(file, bytes, { position: from });
    closeSync(file);
    seen = now;
    if (!needles.some((needle) => bytes.includes(needle))) return;
    watcher.close();
    onFound();
  });
  return () => watcher.close();
}

/** Waits until the lanes rest. A validator writes down each microblock that it seals or votes for. */
export function untilQuiet(validators) {
  const lastWrite = () => Math.max(...validators.map(({ journal }) => statSync(journal).mtimeMs));
  return until('the lanes to rest', async () => {
    const last = lastWrite();
    await sleep(Math.max(0, last + QUIET_MS - Date.now()));
    return lastWrite() === last;
  });
}
