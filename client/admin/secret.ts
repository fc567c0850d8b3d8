// Turns what a signer keeps into a key. No message here may quote it.
import { Keyring } from '@polkadot/api';
import { isHex } from '@polkadot/util';
import { mnemonicValidate } from '@polkadot/util-crypto';
import { parseAccount } from './accounts.js';
import { BadInput } from './failure.js';
import { parseObject, readText } from './files.js';
import { askSecret } from './terminal.js';

export type Pair = ReturnType<Keyring['createFromUri']>;

const MAX_KEY_BYTES = 8192;
const SCHEMES = ['sr25519', 'ed25519', 'ecdsa'] as const;
const NAME = 'the file of --key';

/** A phrase or a seed, with any derivation path after it. */
function fromUri(uri: string, type: (typeof SCHEMES)[number]): Pair {
  const cut = uri.includes('/') ? uri.indexOf('/') : uri.length;
  const [root, path] = [uri.slice(0, cut).trim().toLowerCase().split(/\s+/).join(' '), uri.slice(cut)];
  // polkadot.js would make a key of any short text.
  const isSound = !/[\r\n]/.test(path) && (root ? isHex(root, 256) || mnemonicValidate(root) : path.startsWith('//'));
  if (!isSound) throw new BadInput('the secret is no valid phrase, seed or JSON of `fairlane key generate`. Check each word, and that there is nothing else');
  try {
    return new Keyring({ type }).createFromUri(root + path);
  } catch {
    throw new BadInput("the secret's derivation path is not valid");
  }
}

/** The JSON does not name its scheme, but has the address. */
function fromJson(text: string): Pair {
  const { secretSeed, secretPhrase, secretKeyUri, ss58Address } = parseObject(text, NAME);
  // The seed has the phrase's password in it.
  const uri = isHex(secretSeed, 256) ? secretSeed : (secretPhrase ?? secretKeyUri);
  if (typeof uri !== 'string' || typeof ss58Address !== 'string') {
    throw new BadInput(`${NAME} needs "secretPhrase" and "ss58Address", as \`fairlane key generate --output-type json\` prints them`);
  }
  const account = parseAccount(ss58Address, `"ss58Address" in ${NAME}`);
  for (const scheme of SCHEMES) {
    const pair = fromUri(uri, scheme);
    if (pair.address === account) return pair;
  }
  throw new BadInput(`the secret in ${NAME} does not give its address, ${account}`);
}

/** From the file at `path`, from standard input if that is `-`, or else from a hidden prompt. */
export async function readKey(path: string | undefined): Promise<Pair> {
  const text = (path === undefined ? await askSecret() : await readText(path, MAX_KEY_BYTES, NAME)).trim();
  return text.startsWith('{') ? fromJson(text) : fromUri(text, 'sr25519');
}
