// Finds a transaction by its Ethereum hash, which the node does not know.
import type { ApiPromise } from '@polkadot/api';
import type { Extrinsic } from '@polkadot/types/interfaces';
import { bytesToHex, keccak256, type Hex } from 'viem';

/** The most final blocks that one search reads. */
const MAX_BLOCKS = 1024;
/** The most transactions that are remembered. The oldest go first. */
const MAX_TRANSACTIONS = 65_536;

export interface Sighting {
  /** The hash by which Fairlane's nodes know the transaction. */
  extrinsicHash: Hex;
  /** Where it executed, once that is final. */
  turn?: { blockHash: Hex; index: number };
}

/** The bytes that `extrinsic` takes as its argument, if it is that call. */
function bytesOf({ method }: Extrinsic, section: string, name: string): Uint8Array | undefined {
  return method.section === section && method.method === name ? method.args[0]?.toU8a(true) : undefined;
}

export function payloadOf(extrinsic: Extrinsic): Hex | undefined {
  const bytes = bytesOf(extrinsic, 'revive', 'ethTransact');
  return bytes && bytesToHex(bytes);
}

/** The Ethereum transactions that were sent from here, or had a turn in a recent final block. */
export class History {
  readonly #api: ApiPromise;
  readonly #sightings = new Map<Hex, Sighting>();
  #lastRead = 0;
  #reading: Promise<void> | undefined;

  constructor(api: ApiPromise) {
    this.#api = api;
  }

  /** Returns the Ethereum hash, if `extrinsic` has one. */
  note(extrinsic: Extrinsic, turn?: Sighting['turn']): Hex | undefined {
    const payload = payloadOf(extrinsic);
    if (!payload) return undefined;
    const hash = keccak256(payload);
    if (!this.#sightings.get(hash)?.turn) {
      this.#sightings.set(hash, { extrinsicHash: extrinsic.hash.toHex(), ...(turn && { turn }) });
    }
    for (const oldest of this.#sightings.keys()) {
      if (this.#sightings.size <= MAX_TRANSACTIONS) break;
      this.#sightings.delete(oldest);
    }
    return hash;
  }

  async find(hash: Hex): Promise<Sighting | undefined> {
    if (!this.#sightings.get(hash)?.turn) {
      // A reading that is under way may have begun before the transaction was final.
      await this.#reading;
      await (this.#reading ??= this.#catchUp().finally(() => (this.#reading = undefined)));
    }
    return this.#sightings.get(hash);
  }

  async #catchUp(): Promise<void> {
    const { chain } = this.#api.rpc;
    const last = (await chain.getHeader(await chain.getFinalizedHead())).number.toNumber();
    for (let number = Math.max(this.#lastRead, last - MAX_BLOCKS) + 1; number <= last; number++) {
      const blockHash = (await chain.getBlockHash(number)).toHex();
      const { block } = await chain.getBlock(blockHash);
      block.extrinsics.forEach((extrinsic, index) => {
        const skipped = bytesOf(extrinsic, 'fairOrdering', 'skip');
        if (skipped) this.#noteSkipped(skipped);
        else this.note(extrinsic, { blockHash, index });
      });
      this.#lastRead = number;
    }
  }

  #noteSkipped(bytes: Uint8Array): void {
    try {
      this.note(this.#api.registry.createType('Extrinsic', bytes));
    } catch {
      // A block also skips bytes that are no extrinsic.
    }
  }
}
