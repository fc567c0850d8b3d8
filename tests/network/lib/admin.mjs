// Runs fairlane-admin as `npm run build` leaves it, alone or in a guide's commands.
import { Keyring } from '@polkadot/api';
import { cryptoWaitReady } from '@polkadot/util-crypto';
import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BIN } from './node.mjs';

await cryptoWaitReady();

export const TOOL = fileURLToPath(new URL('../../../client/dist/fairlane-admin.mjs', import.meta.url));

const PATH = `${dirname(BIN)}:${process.env.PATH}`;
/** The guides' reader answers the question before each signature. */
const AGREEING = `fairlane-admin() { case $1 in propose|approve|cancel|sign) set -- "$@" --yes;; esac; "${process.execPath}" "${TOOL}" "$@"; }\n`;

/** Resolves to what it printed. Otherwise it rejects with the exit `status`, and with standard error as the message. */
function run(command, args, { env, cwd, input = '' }) {
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, { env: { PATH, ...env }, cwd }, (error, stdout, stderr) => {
      if (error) reject(Object.assign(new Error(stderr), { status: error.code, stdout }));
      else resolve(stdout);
    });
    // It may end without reading.
    child.stdin.on('error', () => undefined).end(input);
  });
}

/** With `as`, it signs with that development key, and asks nothing. */
export function admin(args, { node, as, ...options } = {}) {
  const more = [...(node ? ['--url', node.url] : []), ...(as ? ['--key', '-', '--yes'] : [])];
  return run(process.execPath, [TOOL, ...args, ...more], { input: as && `//${as}`, ...options });
}

/** Runs a guide's shell commands with `variables`. */
export const followAdmin = (code, variables, cwd) => run('bash', ['--norc', '-ec', AGREEING + code], { env: variables, cwd });

/** The hash of the proposal that the tool has made. */
export const hashIn = (printed) => printed.match(/fairlane-admin approve (0x\w{64})$/m)[1];

/** A file with a development key. */
export function keyFile(directory, name) {
  const file = join(directory, `${name}.key`);
  writeFileSync(file, `//${name}\n`);
  return file;
}

/** Makes an account with the guide's command. Its `file` has the secret. */
export function newAccount(directory, code) {
  const file = join(directory, `${randomUUID()}.json`);
  execFileSync('bash', ['--norc', '-ec', code], { env: { PATH, KEY: file } });
  return Object.assign(new Keyring({ type: 'sr25519' }).addFromMnemonic(JSON.parse(readFileSync(file, 'utf8')).secretPhrase), { file });
}
