import { xxhashAsU8a } from '@polkadot/util-crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BIN } from './node.mjs';

/** The `spec_version` of this checkout's runtime. */
export const SPEC_VERSION = 7;

/** A runtime that was built beside the node. */
export const builtRuntime = (file, crate = 'fairlane-runtime') => readFileSync(join(dirname(BIN), 'wbuild', crate, file));

function signedLeb128(value) {
  const bytes = [];
  for (;;) {
    const byte = Number(value & 0x7fn);
    value >>= 7n;
    if (value === (byte & 0x40 ? -1n : 0n)) return Buffer.from([...bytes, byte]);
    bytes.push(byte | 0x80);
  }
}

/**
 * The runtime with the key of `FairOrdering.CurrentMode` changed, so that it finds fair ordering
 * off. A node that runs it orders by tip, and accepts its own blocks.
 */
export function unfairRuntime() {
  const wasm = builtRuntime('fairlane_runtime.compact.wasm');
  const key = Buffer.from(xxhashAsU8a('CurrentMode', 128));
  let patched = 0;
  // The compiler keeps the key as data, or as 64-bit constants in the code.
  for (const form of [key, signedLeb128(key.readBigInt64LE(0))]) {
    for (let at = wasm.indexOf(form); at >= 0; at = wasm.indexOf(form, at + 1), patched++) wasm[at] ^= 1;
  }
  if (!patched) throw new Error('the runtime has no CurrentMode key');
  return wasm;
}
