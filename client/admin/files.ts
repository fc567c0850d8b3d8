import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { BadInput } from './failure.js';

const REASONS = new Map([
  ['ENOENT', 'no such file or folder'],
  ['EACCES', 'permission denied'],
  ['EISDIR', 'it is a folder'],
  ['EEXIST', 'it exists already'],
]);

/** Without the path, which is a secret if the user gave one in its place. */
function reasonOf(error: unknown): string {
  const { code = 'an unknown error' } = error as NodeJS.ErrnoException;
  return REASONS.get(code) ?? code;
}

/** Reads a file, or standard input for `-`. Errors call it `name`. */
export async function readBytes(path: string, maxBytes: number, name = path): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((length += chunk.length) > maxBytes) break;
    }
  } catch (error) {
    throw new BadInput(`cannot read ${name}: ${reasonOf(error)}`);
  }
  if (length > maxBytes) throw new BadInput(`${name} has more than ${maxBytes.toLocaleString('en')} bytes`);
  return Buffer.concat(chunks);
}

/** Reads UTF-8, or UTF-16 with a byte-order mark. */
export async function readText(path: string, maxBytes: number, name = path): Promise<string> {
  const bytes = await readBytes(path, maxBytes, name);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new BadInput(`${name} is not UTF-8. Save it as UTF-8`);
  }
}

/** The parser's own message would quote the text, which may be secret. */
export function parseObject(text: string, name: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    throw new BadInput(`${name} is not valid JSON`);
  }
}

/** Never replaces a file, since a slip could name the key's. */
export async function writeJson(path: string, value: object): Promise<void> {
  try {
    await writeFile(path, `${JSON.stringify(value, null, 2)}\n`, { flag: 'wx' });
  } catch (error) {
    throw new BadInput(`cannot write ${path}: ${reasonOf(error)}`);
  }
}
