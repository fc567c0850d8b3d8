// Reads a block's calls and events by the metadata of the runtime that ran it. It needs polkadot.js, so the page loads it only on demand.
import { GenericChainProperties, Metadata, TypeRegistry, type Vec } from '@polkadot/types';
import type { Event, EventRecord, Extrinsic } from '@polkadot/types/interfaces';
import { stringToHex } from '@polkadot/util';
import { blake2AsHex, xxhashAsHex } from '@polkadot/util-crypto';
import { effectOf } from '../../src/effect.js';
import { FairlaneError } from '../../src/errors.js';
import type { Link } from '../../src/link.js';
import { Recent } from '../../src/recent.js';
import { hash, hex } from '../../src/shape.js';
import type { Effect, Hex } from '../../src/types.js';
import { bodyAt } from './standard.js';

const CODE_KEY = stringToHex(':code');
const EVENTS_KEY = `${xxhashAsHex('System', 128)}${xxhashAsHex('Events', 128).slice(2)}`;
const KEPT_RUNTIMES = 4;

export interface Call {
  sender: string | undefined;
  name: string;
  args: [name: string, value: string][];
}

export interface Decoded {
  /** Undefined if no event says how the extrinsic ended. */
  effectAt(index: number): Effect | undefined;
  /** The transaction `tx`, which is the extrinsic at `index`, or what that skips or parks. */
  callAt(index: number, tx: Hex): Call | undefined;
}

const registries = new Recent<TypeRegistry>(KEPT_RUNTIMES);

/** A version would not do as the key: two chains may give one number to different runtimes. */
async function registryAt(link: Link, blockHash: Hex, ss58Format: number): Promise<TypeRegistry> {
  const code = hash(await link.call('state_getStorageHash', [CODE_KEY, blockHash]), 'the hash of the runtime');
  return registries.get(`${code} ${ss58Format}`, async () => {
    const registry = new TypeRegistry();
    registry.setMetadata(new Metadata(registry, hex(await link.call('state_getMetadata', [blockHash]), 'metadata')), undefined, undefined, true);
    registry.setChainProperties(new GenericChainProperties(registry, { ss58Format }));
    return registry;
  });
}

function callOf({ isSigned, signer, method }: Extrinsic): Call {
  const args = method.meta.args.map(({ name }, index): [string, string] => {
    const human = method.args[index]?.toHuman();
    return [name.toString(), typeof human === 'string' ? human : JSON.stringify(human ?? null)];
  });
  return { sender: isSigned ? signer.toString() : undefined, name: `${method.section}.${method.method}`, args };
}

export async function decodeBlock(link: Link, blockHash: Hex, ss58Format: number): Promise<Decoded> {
  const body = await bodyAt(link, blockHash);
  if (!body) throw new FairlaneError('pruned', 'the node does not have the block');
  const [registry, stored] = await Promise.all([registryAt(link, body.parentHash, ss58Format), link.call('state_getStorage', [EVENTS_KEY, blockHash])]);
  const events = new Map<number, Event[]>();
  for (const { phase, event } of registry.createType<Vec<EventRecord>>('Vec<EventRecord>', hex(stored, 'events'))) {
    if (!phase.isApplyExtrinsic) continue;
    const index = phase.asApplyExtrinsic.toNumber();
    if (!events.get(index)?.push(event)) events.set(index, [event]);
  }
  const extrinsicOf = (bytes: Hex | Uint8Array) => registry.createType<Extrinsic>('Extrinsic', bytes);
  return {
    effectAt(index) {
      const effect = effectOf(events.get(index) ?? []);
      return effect.success === null ? undefined : effect;
    },
    callAt(index, tx) {
      const bytes = body.extrinsics[index];
      if (!bytes) return undefined;
      const extrinsic = extrinsicOf(bytes);
      if (blake2AsHex(bytes) === tx) return callOf(extrinsic);
      const carried = extrinsic.method.args.map((arg) => arg.toU8a(true)).find((arg) => blake2AsHex(arg) === tx);
      return carried && callOf(extrinsicOf(carried));
    },
  };
}
