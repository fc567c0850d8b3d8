// Tells from a transaction's events whether its call worked, and what it cost.
import type { SubmittableResult } from '@polkadot/api';
import type { CallError, ChainEvent, Effect } from './types.js';

type DispatchError = NonNullable<SubmittableResult['dispatchError']>;

/** The metadata has no words for the errors that belong to no pallet. */
const DOCS = new Map([
  ['dispatch.BadOrigin', 'The sender may not make this call.'],
  ['dispatch.CannotLookup', 'An address in the call names no account.'],
  ['dispatch.ConsumerRemaining', 'Something still depends on the account, so it cannot be removed.'],
  ['dispatch.NoProviders', 'The account does not exist.'],
  ['dispatch.TooManyConsumers', 'Too many things depend on the account.'],
  ['token.FundsUnavailable', 'The account has too little that it can spend.'],
  ['token.OnlyProvider', 'The account needs this balance to exist.'],
  ['token.BelowMinimum', 'An account would hold less than the minimum balance.'],
  ['token.CannotCreate', 'The receiving account cannot be created.'],
  ['token.UnknownAsset', 'There is no such asset.'],
  ['token.Frozen', 'The funds are frozen.'],
  ['token.NotExpendable', 'The account must keep the minimum balance.'],
  ['token.Blocked', 'The account is blocked from receiving the asset.'],
  ['arithmetic.Underflow', 'An amount would be too small.'],
  ['arithmetic.Overflow', 'An amount would be too large.'],
  ['arithmetic.DivisionByZero', 'An amount would be divided by zero.'],
]);

const nameOf = ({ section, method }: ChainEvent) => `${section}.${method}`;

/** The error in an event's field: as it is, in a `Result`, or with its weight. */
function errorIn(field: unknown): DispatchError | undefined {
  if (typeof field !== 'object' || field === null) return undefined;
  if ('isBadOrigin' in field && 'isModule' in field) return field as DispatchError;
  if ('postInfo' in field && 'error' in field) return errorIn(field.error);
  return 'isErr' in field && field.isErr === true && 'asErr' in field ? errorIn(field.asErr) : undefined;
}

/** Any pallet may run a call and report its failure in an event, so this goes by types. A fallback that ran has made up for its error. */
const errorsOf = (event: ChainEvent) =>
  nameOf(event) === 'utility.IfElseFallbackCalled' ? [] : [...event.data].flatMap((field) => errorIn(field) ?? []);

function decode(error: DispatchError): CallError {
  if (error.isModule) {
    try {
      const { section, name, docs } = error.registry.findMetaError(error.asModule);
      return { section, name, docs: docs.map((line) => line.trim()).join(' ').trim() };
    } catch {
      return { section: 'dispatch', name: 'Module', docs: `The metadata does not have the error ${error.asModule.toString()}.` };
    }
  }
  const { type, value } = error;
  const [section, name] = 'type' in value ? [type.toLowerCase(), String(value.type)] : ['dispatch', type];
  return { section, name, docs: DOCS.get(`${section}.${name}`) ?? '' };
}

export const unknownEffect = (reason: string): Effect => ({ success: null, error: null, fee: null, events: [], reason });

export function effectOf(events: ChainEvent[]): Effect {
  const find = (name: string) => events.find((event) => nameOf(event) === name);
  const failed = find('system.ExtrinsicFailed');
  const [error] = (failed ? [failed] : events).flatMap(errorsOf);
  const fee = BigInt(find('transactionPayment.TransactionFeePaid')?.data[1]?.toString() ?? 0);
  if (error) return { success: false, error: decode(error), fee, events };
  return find('system.ExtrinsicSuccess') ? { success: true, error: null, fee, events } : unknownEffect('the block has no event that says how it ended');
}
