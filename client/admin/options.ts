import { parseArgs } from 'node:util';
import { KINDS } from './actions.js';
import { BadInput, messageOf } from './failure.js';

export const DEFAULT_URL = 'ws://127.0.0.1:9944';
export const DEFAULT_TIMEOUT = 300;

export const USAGE = `Usage: fairlane-admin COMMAND [OPTION]...

Governs a Fairlane chain as its sudo key, as a signatory of its multisig, or as its registrar.

Commands:
  status                  The admin, the terms, the prices and the validators
  members [ACCOUNT...]    The standing of these accounts, or of all
  propose ACTION          Proposes it. A single key executes it at once
  list                    The open proposals
  show HASH [ACTION]      One proposal, decoded. With ACTION, it must be that action
  approve HASH [ACTION]   Approves it. The last approval executes it
  cancel HASH             Withdraws your own proposal
  sign REQUEST SIGNED     Signs a file of --prepare, with no network, and writes the file SIGNED
  submit SIGNED           Sends that file's transaction

Actions:
${[...KINDS].map(([name, { takes, about }]) => `  ${`${name} ${takes}`.padEnd(31)}${about}`).join('\n')}

Options:
  --url URL               A node. Or set FAIRLANE_URL. The default is ${DEFAULT_URL}
  --signatories A,B,C     All of the multisig's signatories, to propose. Or set FAIRLANE_SIGNATORIES
  --key FILE              A secret phrase, or the JSON of \`fairlane key generate\`. With -, standard
                          input. Without this option, the phrase is asked for
  --yes                   Signs without asking
  --prepare REQUEST       Writes a file to sign on another machine, and sends nothing
  --signer ACCOUNT        Who will sign that file
  --no-expiry             Keeps it valid until its nonce is used, and not for about an hour
  --timeout SECONDS       How long to wait for the outcome. The default is ${DEFAULT_TIMEOUT}

It exits with 0 if all went well, 1 if the call was refused or failed, 2 if an argument or a file is
wrong, and 3 if the node gave no answer. The manual is docs/governing.md.
`;

const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
const OPTIONS = { url: text, signatories: text, key: text, yes: flag, prepare: text, signer: text, 'no-expiry': flag, timeout: text, help: { ...flag, short: 'h' } } as const;

export function parseOptions(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new BadInput(`${messageOf(error).split(/\.\s/)[0]}. See fairlane-admin --help`);
  }
}

export type Options = ReturnType<typeof parseOptions>['values'];
