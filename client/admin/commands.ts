import { parseAccount, parseSignatories } from './accounts.js';
import { parseAction } from './actions.js';
import { Chain, type Transaction } from './chain.js';
import { envelopeFor, eraOf } from './envelope.js';
import { BadInput, messageOf, NoAnswer, Refused } from './failure.js';
import { writeJson } from './files.js';
import { include } from './inclusion.js';
import { approve, callOf, cancel, propose, type Intent, type Signer } from './intents.js';
import { parseWhole } from './numbers.js';
import { assemble, open, prepare } from './offline.js';
import { DEFAULT_TIMEOUT, DEFAULT_URL, type Options } from './options.js';
import { outcomeOf } from './outcome.js';
import { findProposal, parseHash } from './proposals.js';
import { chainLine, describe, list, members, show, status } from './reports.js';
import { readRequest, readSigned } from './request.js';
import { checkForcing } from './rescue.js';
import { readKey } from './secret.js';
import { confirm, say } from './terminal.js';

interface Command {
  /** The least and the most arguments. */
  takes: [number, number];
  options: (keyof Options)[];
  run(options: Options, ...words: string[]): Promise<void>;
}

const SIGNING: Command['options'] = ['url', 'signatories', 'key', 'yes', 'prepare', 'signer', 'no-expiry', 'timeout'];

const timeoutOf = ({ timeout }: Options) => (timeout === undefined ? DEFAULT_TIMEOUT : parseWhole(timeout, '--timeout', 1, 86_400));
const expected = async (words: string[]) => (words.length ? parseAction(words) : undefined);

async function online({ url }: Options, work: (chain: Chain) => Promise<void>): Promise<void> {
  const chain = await Chain.connect(url ?? (process.env.FAIRLANE_URL || DEFAULT_URL));
  await work(chain).catch((error: unknown) => (chain.provider.isConnected || error instanceof NoAnswer ? Promise.reject(error as Error) : chain.lost));
}

async function send(chain: Chain, transaction: Transaction, timeout: number): Promise<void> {
  say(`Sending the transaction ${transaction.hash.toHex()}`);
  try {
    say(await Promise.race([include(chain, transaction, timeout).then((inclusion) => outcomeOf(chain, inclusion)), chain.lost]));
  } catch (error) {
    throw error instanceof Refused ? error : new NoAnswer(`${messageOf(error)}. The transaction may still execute, so look before you send it again`);
  }
}

/** Shows the transaction, and then signs and sends it, or writes it down for another machine. */
async function act(options: Options, intend: (chain: Chain, signer: Signer) => Promise<Intent>): Promise<void> {
  const { prepare: path, signer, key } = options;
  if ((path === undefined) !== (signer === undefined)) throw new BadInput('--prepare and --signer go together');
  if (path !== undefined && key !== undefined) throw new BadInput('--prepare needs no --key');
  if (path === undefined && options['no-expiry']) throw new BadInput('--no-expiry goes with --prepare');
  const [signatories, timeout] = [parseSignatories(options.signatories ?? process.env.FAIRLANE_SIGNATORIES ?? ''), timeoutOf(options)];
  const pair = signer === undefined ? await readKey(key) : undefined;
  const account = pair?.address ?? parseAccount(signer ?? '');

  await online(options, async (chain) => {
    const { transaction, effect } = await intend(chain, { account, signatories });
    await checkForcing(chain, transaction.method);
    const { runtimeVersion, registry } = chain.api;
    say(await chainLine(chain), `Signer: ${account}`, ...describe(chain, transaction.method), effect);
    if (pair) {
      if (!options.yes) await confirm();
      // The user may have taken a while.
      await checkForcing(chain, transaction.method);
      const envelope = await envelopeFor(chain, account, transaction);
      const { nonce, genesisHash, birthHash: blockHash } = envelope;
      transaction.sign(pair, { nonce, genesisHash, blockHash, runtimeVersion, era: eraOf(registry, envelope) });
      await send(chain, transaction, timeout);
    } else if (path !== undefined) {
      const request = await prepare(chain, account, transaction, !options['no-expiry']);
      await writeJson(path, request);
      say(`Wrote ${path}. Sign it, and submit it before ${request.period ? `block ${request.birth + request.period}, and before ` : ''}the signer sends anything else.`);
    }
  });
}

async function sign({ key, yes }: Options, from: string, to: string): Promise<void> {
  const request = open(await readRequest(from));
  say(...request.lines);
  if (!yes) await confirm();
  await writeJson(to, request.sign(await readKey(key)));
  say(`Wrote ${to}.`);
}

async function submit(options: Options, path: string): Promise<void> {
  const [signed, timeout] = [await readSigned(path), timeoutOf(options)];
  await online(options, async (chain) => {
    const transaction = await assemble(chain, signed);
    await checkForcing(chain, transaction.method);
    say(await chainLine(chain), `Signer: ${signed.signer}`, ...describe(chain, transaction.method));
    await send(chain, transaction, timeout);
  });
}

const COMMANDS: Record<string, Command> = {
  status: { takes: [0, 0], options: ['url'], run: (options) => online(options, status) },
  list: { takes: [0, 0], options: ['url'], run: (options) => online(options, list) },
  members: {
    takes: [0, Infinity],
    options: ['url'],
    run(options, ...words) {
      const accounts = words.map((word) => parseAccount(word));
      return online(options, (chain) => members(chain, accounts));
    },
  },
  show: {
    takes: [1, Infinity],
    options: ['url'],
    async run(options, text, ...words) {
      const [hash, action] = [parseHash(text), await expected(words)];
      await online(options, async (chain) => {
        const proposal = await findProposal(chain, hash);
        show(chain, proposal, await callOf(chain, proposal, action));
      });
    },
  },
  propose: {
    takes: [1, Infinity],
    options: SIGNING,
    async run(options, ...words) {
      const action = await parseAction(words);
      await act(options, (chain, signer) => propose(chain, signer, action));
    },
  },
  approve: {
    takes: [1, Infinity],
    options: SIGNING,
    async run(options, text, ...words) {
      const [hash, action] = [parseHash(text), await expected(words)];
      await act(options, async (chain, signer) => approve(chain, signer, await findProposal(chain, hash), action));
    },
  },
  cancel: {
    takes: [1, 1],
    options: SIGNING,
    run(options, text) {
      const hash = parseHash(text);
      return act(options, async (chain, signer) => cancel(chain, signer, await findProposal(chain, hash)));
    },
  },
  sign: { takes: [2, 2], options: ['key', 'yes'], run: sign },
  submit: { takes: [1, 1], options: ['url', 'timeout'], run: submit },
};

export async function run([name = '', ...words]: string[], options: Options): Promise<void> {
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) throw new BadInput(`give one of these commands, or --help: ${Object.keys(COMMANDS).join(', ')}`);
  const stray = (Object.keys(options) as (keyof Options)[]).find((option) => !command.options.includes(option));
  if (stray) throw new BadInput(`${name} does not take --${stray}`);
  const [least, most] = command.takes;
  if (words.length < least || words.length > most) throw new BadInput(`${name} has too ${words.length < least ? 'few' : 'many'} arguments. See fairlane-admin --help`);
  await command.run(options, ...words);
}
