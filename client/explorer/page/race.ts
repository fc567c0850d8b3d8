// Runs the race. It needs polkadot.js, so the page loads it only when asked to.
import { Keyring } from '@polkadot/api';
import type { SubmittableExtrinsic } from '@polkadot/api/types';
import type { KeyringPair } from '@polkadot/keyring/types';
import { Fairlane } from '../../src/client.js';
import { isKind } from '../../src/errors.js';
import type { Nodes } from '../../src/nodes.js';
import type { Hex, Outcome, Receipt } from '../../src/types.js';
import { findMarket, proceeds, type Market } from './market.js';
import { sleep } from './repeat.js';

const HEAD_START_MS = 200;
const TIP_TOKENS = 100n;
const TIMEOUT_MS = 60_000;

export interface Runner {
  tx: Hex;
  /** Missing if the nodes agreed on no end in time. It may still execute. */
  outcome?: Outcome;
  /** Missing where the nodes give none. */
  receipt?: Receipt | undefined;
}

/** What the swaps came to. */
export interface Takings {
  /** How far the victim's swap fell short of its quote, as a fraction. */
  shortfall: number;
  /** What the attacker's two swaps made, in tokens, after its tip. */
  profit: number;
}

export interface Race {
  victim: Runner;
  attacker: Runner;
  /** Whether the connection to the victim's entry ended before the two had. */
  lostEntry: boolean;
  /** Missing if the chain has no pool and the two raced with remarks. `unknown` if a swap failed, or could not be followed. */
  takings?: Takings | 'unknown';
}

export interface RaceOptions {
  signal: AbortSignal;
  onProgress: (text: string) => void;
}

type Signed = SubmittableExtrinsic<'promise'>;

async function run(client: Fairlane, signed: Signed, sendToAll: boolean, { signal }: RaceOptions): Promise<Runner> {
  const tx = signed.hash.toHex();
  try {
    const outcome = await client.send(signed, { sendToAll, signal, timeoutMs: TIMEOUT_MS });
    return { tx, outcome, receipt: await client.receipt(tx).catch(() => undefined) };
  } catch (error) {
    if (isKind(error, 'timeout')) return { tx };
    throw error;
  }
}

/** Sells what the attacker bought, and returns what the three swaps paid out. */
async function sellBack(client: Fairlane, market: Market, seller: KeyringPair, { victim, attacker }: Race, options: RaceOptions) {
  const [got, bought] = [proceeds(victim.outcome), proceeds(attacker.outcome)];
  if (!bought) return undefined;
  options.onProgress('The attacker sells what it bought…');
  const sale = await market.sell(seller.address, bought).signAsync(seller, { nonce: -1 });
  const back = proceeds((await run(client, sale, true, options)).outcome);
  return got && back ? { got, back } : undefined;
}

/** The victim is the development account Eve, and the attacker is Ferdie. */
export async function runRace(nodes: Nodes, options: RaceOptions): Promise<Race> {
  const entry = nodes.preferred;
  if (!entry) throw new Error('no node can be reached');
  const urls = nodes.links.map(({ url }) => url);
  // Every node is asked how the race ended, and the next one stands in for an entry that goes away.
  const entries = [...new Set([...nodes.up.map(({ url }) => url), ...urls])];
  const client = await Fairlane.connect(urls, { entries, api: { initWasm: false } });
  const close = () => void client.close();
  options.signal.addEventListener('abort', close);
  try {
    options.signal.throwIfAborted();
    const { api } = client;
    const unit = 10n ** BigInt(api.registry.chainDecimals[0] ?? 0);
    const market = await findMarket(api, unit);
    const keyring = new Keyring({ type: 'sr25519' });
    const [eve, ferdie] = [keyring.addFromUri('//Eve'), keyring.addFromUri('//Ferdie')];
    const open = (signer: KeyringPair, tip: bigint) => {
      const call = market?.buy(signer.address) ?? api.tx.system?.remark?.('race');
      if (!call) throw new Error('this chain has neither a pool nor system.remark to race with');
      return call.signAsync(signer, { nonce: -1, tip });
    };
    const tip = TIP_TOKENS * unit;
    const [first, second] = [await open(eve, 0n), await open(ferdie, tip)];

    options.onProgress('Racing, and waiting for finality…');
    const connection = entry.connections;
    const [victim, attacker] = await Promise.all([run(client, first, false, options), sleep(HEAD_START_MS).then(() => run(client, second, true, options))]);
    const race = { victim, attacker, lostEntry: entry.state !== 'up' || entry.connections !== connection };
    if (!market) return race;

    // The race is decided, whatever becomes of the sale.
    const paid = await sellBack(client, market, ferdie, race, options).catch(() => undefined);
    if (!paid) return { ...race, takings: 'unknown' };
    return { ...race, takings: { shortfall: 1 - Number(paid.got) / Number(market.quote), profit: Number(paid.back - market.stake - tip) / Number(unit) } };
  } finally {
    options.signal.removeEventListener('abort', close);
    await client.close();
  }
}
