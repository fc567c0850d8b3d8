// What can be proposed, from the words on the command line.
import { u8aToHex } from '@polkadot/util';
import { parseAccount, parseAccounts } from './accounts.js';
import type { Chain, Transaction } from './chain.js';
import { BadInput, Failure, messageOf } from './failure.js';
import { readBytes } from './files.js';
import { parseWhole } from './numbers.js';
import { forceValidators } from './rescue.js';
import { setPrices, setTerms } from './settings.js';

const MAX_ACCOUNTS = 500;
/** What a transaction can hold, less its signature and a multisig's fields. */
const MAX_CODE_BYTES = 3_860_000;
/** How Wasm begins, and the SDK's compressed Wasm. */
const CODE_PREFIXES = ['0061736d', '52bc537646db8e05'];

export interface Action {
  /** Whose call it is: root's, root's or the registrar's, or that of the admin's own account. */
  origin: 'root' | 'registrar' | 'admin';
  build(chain: Chain): Transaction | Promise<Transaction>;
}

interface Kind {
  /** The arguments. One that ends in `...` may be repeated, and one in brackets left out. */
  takes: string;
  about: string;
  parse(...words: string[]): Action | Promise<Action>;
}

const asRoot = (name: string, ...args: unknown[]): Action => ({ origin: 'root', build: (chain) => chain.call(name, ...args) });

function forMembers(name: string, words: string[]): Action {
  if (words.length > MAX_ACCOUNTS) throw new BadInput(`name ${MAX_ACCOUNTS} accounts at most`);
  const accounts = parseAccounts(words);
  return {
    origin: 'registrar',
    build: (chain) => (accounts.length > 1 ? chain.call('utility.batchAll', accounts.map((who) => chain.call(name, who))) : chain.call(name, ...accounts)),
  };
}

async function upgrade(path: string): Promise<Action> {
  const code = await readBytes(path, MAX_CODE_BYTES);
  const start = code.toString('hex', 0, 8);
  if (!CODE_PREFIXES.some((prefix) => start.startsWith(prefix))) throw new BadInput(`${path} is not a Wasm runtime`);
  return asRoot('system.setCode', u8aToHex(code));
}

function rule(name: string, percent?: string): Action {
  if (name === 'median' && percent === undefined) return asRoot('fairOrdering.setRule', 'Median');
  if (name !== 'batch' || percent === undefined) throw new BadInput('the rule is `median`, or `batch` and a percentage');
  return asRoot('fairOrdering.setRule', { Batch: { gammaPercent: parseWhole(percent, 'the percentage', 51, 100) } });
}

function anyCall(origin: Action['origin'], name: string, words: string[]): Action {
  const build = (chain: Chain) => {
    const names = chain.argumentsOf(name);
    if (words.length !== names.length) throw new BadInput(`${name} takes ${names.join(', ') || 'no arguments'}`);
    try {
      // A number stays text, which keeps all its digits.
      return chain.call(name, ...words.map((word) => (/^([[{"]|(true|false|null)$)/.test(word) ? (JSON.parse(word) as unknown) : word)));
    } catch (error) {
      throw error instanceof Failure ? error : new BadInput(`the arguments do not fit ${name}: ${messageOf(error)}`);
    }
  };
  return { origin, build };
}

export const KINDS = new Map<string, Kind>(
  Object.entries({
    admit: { takes: 'ACCOUNT...', about: 'Makes members, or ends their suspension', parse: (...words) => forMembers('members.admit', words) },
    suspend: { takes: 'ACCOUNT...', about: 'Stops members from sending', parse: (...words) => forMembers('members.suspend', words) },
    expel: { takes: 'ACCOUNT...', about: 'Stops them from sending and receiving', parse: (...words) => forMembers('members.expel', words) },
    registrar: { takes: 'ACCOUNT|none', about: 'Names who else may do those three', parse: (who) => asRoot('members.setRegistrar', who === 'none' ? null : parseAccount(who)) },
    terms: { takes: 'NAME=VALUE...', about: 'Sets members_only, admin_makes_markets, fees, megabytes_per_day', parse: (...words) => ({ origin: 'root', build: (chain) => setTerms(chain, words) }) },
    prices: { takes: 'NAME=TOKENS...', about: 'Sets per_second, per_megabyte, existential_deposit, storage_deposit', parse: (...words) => ({ origin: 'root', build: (chain) => setPrices(chain, words) }) },
    upgrade: { takes: 'FILE', about: 'Replaces the runtime', parse: upgrade },
    rule: { takes: 'median|batch [PERCENT]', about: 'Changes the ordering rule', parse: rule },
    'add-validator': { takes: 'ACCOUNT', about: 'Adds a validator that has set its keys', parse: (who) => asRoot('validatorSet.addValidator', parseAccount(who)) },
    'remove-validator': { takes: 'ACCOUNT', about: 'Removes one (past the queue)', parse: (who) => asRoot('validatorSet.removeValidator', parseAccount(who)) },
    'force-validators': { takes: '', about: 'Forces the current validators on GRANDPA (past the queue)', parse: () => ({ origin: 'root', build: forceValidators }) },
    'reopen-lane': { takes: 'LANE', about: 'Opens a closed lane (past the queue)', parse: (lane) => asRoot('microblocks.reopen', parseWhole(lane, 'the lane', 0, 255)) },
    'disable-ordering': { takes: '', about: 'Switches fair ordering off (past the queue)', parse: () => asRoot('fairOrdering.disable') },
    'enable-ordering': { takes: '', about: 'Switches it on', parse: () => asRoot('fairOrdering.enable') },
    'as-root': { takes: 'PALLET.CALL [ARG...]', about: 'Any call, as root. Each argument is a word or JSON', parse: (name, ...words) => anyCall('root', name, words) },
    'as-admin': { takes: 'PALLET.CALL [ARG...]', about: "Any call, from the admin's own account", parse: (name, ...words) => anyCall('admin', name, words) },
  } satisfies Record<string, Kind>),
);

export async function parseAction([name = '', ...words]: string[]): Promise<Action> {
  const kind = KINDS.get(name);
  if (!kind) throw new BadInput(`"${name}" is none of the actions: ${[...KINDS.keys()].join(', ')}`);
  const names = kind.takes.split(' ').filter(Boolean);
  const [least, most] = [names.filter((it) => !it.startsWith('[')).length, kind.takes.includes('...') ? Infinity : names.length];
  if (words.length < least || words.length > most) throw new BadInput(`${name} takes ${kind.takes || 'no arguments'}`);
  return kind.parse(...words);
}
