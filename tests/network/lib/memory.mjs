// Searches the memory of a node that this process has started.
import { open, readFile } from 'node:fs/promises';

const STEP = 1 << 24;

/** The private, writable mappings that are in use: heaps, stacks, and the memory of runtimes. */
async function mappingsOf(pid) {
  const mappings = (await readFile(`/proc/${pid}/smaps`, 'utf8')).split(/^(?=[0-9a-f]+-[0-9a-f]+ )/m);
  const used = mappings.filter((text) => /^\S+ rw.p /.test(text) && /^(Rss|Swap): +[1-9]/m.test(text));
  return used.map((text) => text.split(/[- ]/, 2).map((hex) => parseInt(hex, 16)));
}

/** Whether any of `needles` is in the node's memory. */
export async function remembers({ process: { pid } }, needles) {
  const buffer = Buffer.alloc(STEP + Math.max(...needles.map(({ length }) => length)));
  const memory = await open(`/proc/${pid}/mem`);
  // The node runs on, and may have given the mapping back.
  const unlessUnmapped = (error) => (error.code === 'EIO' ? { bytesRead: 0 } : Promise.reject(error));
  try {
    for (const [start, end] of await mappingsOf(pid)) {
      for (let at = start; at < end; at += STEP) {
        const { bytesRead } = await memory.read(buffer, 0, Math.min(buffer.length, end - at), at).catch(unlessUnmapped);
        if (needles.some((needle) => buffer.subarray(0, bytesRead).includes(needle))) return true;
      }
    }
    return false;
  } finally {
    await memory.close();
  }
}
