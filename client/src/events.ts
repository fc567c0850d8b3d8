// Reads a finalized block's events. Their bytes, and the metadata that gives them a meaning, both need the nodes' agreement.
import type { ApiPromise, SubmittableResult } from '@polkadot/api';
import { agreedAnswer, type Poll } from './agreement.js';
import type { Link } from './link.js';
import type { Nodes } from './nodes.js';
import { Recent } from './recent.js';
import { hash, hex, nullable, record } from './shape.js';
import type { ChainEvent, Hex } from './types.js';

type Registry = ApiPromise['registry'];

/** The storage keys of `System.Events` and `:code`. */
const EVENTS = '0x26aa394eea5630e07c48ae0c9558cef780d41e5e16056765bc8461851072c9d7';
const CODE = '0x3a636f6465';
const KEPT_BLOCKS = 8;
const KEPT_RUNTIMES = 2;
/** Time for a node that lags or restarts. */
const PATIENCE_MS = 30_000;

const header = nullable(record({ parentHash: hash }));

/** A block runs the code of its parent's state, also when it brings an upgrade. */
async function storedAt(link: Link, blockHash: Hex) {
  const found = header(await link.call('chain_getHeader', [blockHash]), 'header');
  if (!found) return null;
  const { parentHash } = found;
  const [bytes, code] = await Promise.all([link.call('state_getStorage', [EVENTS, blockHash]), link.call('state_getStorageHash', [CODE, parentHash])]);
  return { parentHash, bytes: hex(bytes, 'events'), code: hash(code, 'code hash') };
}

function decode(registry: Registry, bytes: Hex): Map<number, ChainEvent[]> {
  const stored = registry.metadata.pallets.find(({ name }) => name.eq('System'))?.storage.unwrap().items.find(({ name }) => name.eq('Events'));
  if (!stored) throw new Error('the runtime has no System.Events');
  const records = registry.createTypeUnsafe(registry.createLookupType(stored.type.asPlain), [bytes]) as unknown as SubmittableResult['events'];
  const byExtrinsic = new Map<number, ChainEvent[]>();
  for (const { phase, event } of records) {
    if (!phase.isApplyExtrinsic) continue;
    const index = phase.asApplyExtrinsic.toNumber();
    const own = byExtrinsic.get(index) ?? [];
    own.push(event);
    byExtrinsic.set(index, own);
  }
  return byExtrinsic;
}

/** One for each client, so that the transactions of a block share one reading. */
export class Events {
  readonly #blocks = new Recent<Map<number, ChainEvent[]>>(KEPT_BLOCKS);
  readonly #runtimes = new Recent<Registry>(KEPT_RUNTIMES);

  /** `model` gives the format of addresses, and the user's own copy of polkadot.js. */
  constructor(
    private readonly nodes: Nodes,
    private readonly maxFaulty: number,
    private readonly model: Registry,
  ) {}

  /** The events of one extrinsic. The nodes `first` are known to have the block. */
  async of(blockHash: Hex, index: number, first: readonly string[]): Promise<ChainEvent[]> {
    const block = await this.#blocks.get(blockHash, async () => {
      const poll = { nodes: this.nodes, maxFaulty: this.maxFaulty, first, deadline: performance.now() + PATIENCE_MS };
      const { parentHash, bytes, code } = await agreedAnswer(poll, (link) => storedAt(link, blockHash));
      return decode(await this.#runtimes.get(code, () => this.#registryAt(poll, parentHash)), bytes);
    });
    return [...(block.get(index) ?? [])];
  }

  async #registryAt(poll: Poll, blockHash: Hex): Promise<Registry> {
    const metadata = await agreedAnswer(poll, async (link) => {
      if (!header(await link.call('chain_getHeader', [blockHash]), 'header')) return null;
      return hex(await link.call('state_getMetadata', [blockHash]), 'metadata');
    });
    const registry = new (this.model.constructor as new () => Registry)();
    registry.setChainProperties(this.model.getChainProperties());
    registry.setMetadata(registry.createType('Metadata', metadata), undefined, undefined, true);
    return registry;
  }
}
