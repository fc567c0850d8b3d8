// Runs the race. It needs polkadot.js, so the page loads it only when asked to.
import { Keyring } from '@polkadot/api';
import { Fairlane } from '../../src/client.js';
import type { Nodes } from '../../src/nodes.js';
import type { Outcome, Receipt } from '../../src/types.js';
import { findMarket, proceeds } from './market.js';

const HEAD_START_MS = 200;
const TIP_TOKENS = 100n;
const TIMEOUT_MS = 60_000;

export interface Runner {
  outcome: Outcome;
  /** Missing where the nodes give none. */
  receipt: Receipt | undefined;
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
  /** Missing if a swap failed, or the chain has no pool and the two raced with remarks. */
  takings?: Takings;
}

const sleep = (millis: number) => new Promise((resolve) => setTimeout(resolve, millis));

/** The victim is the development account Eve, and the attacker is Ferdie. */
export async function runRace(nodes: Nodes, onProgress: (text: string) => void): Promise<Race> {
  const entry = nodes.preferred;
  if (!entry) throw new Error('no node can be reached');
  const clients: Fairlane[] = [];
  const connect = async (urls: string[], sendToAll: boolean) => {
    const client = await Fairlane.connect(urls, { entries: [entry.url], sendToAll, api: { initWasm: false } });
    clients.push(client);
    return client;
  };
  try {
    const toOne = await connect([entry.url], false);
    const toAll = await connect(nodes.links.map(({ url }) => url), true);
    const { api } = toOne;
    const unit = 10n ** BigInt(api.registry.chainDecimals[0] ?? 0);
    const market = await findMarket(api, unit);
    const keyring = new Keyring({ type: 'sr25519' });
    const [eve, ferdie] = [keyring.addFromUri('//Eve'), keyring.addFromUri('//Ferdie')];
    const open = (signer: typeof eve, tip: bigint) => {
      const call = market?.buy(signer.address) ?? api.tx.system?.remark?.('race');
      if (!call) throw new Error('this chain has neither a pool nor system.remark to race with');
      return call.signAsync(signer, { nonce: -1, tip });
    };
    const tip = TIP_TOKENS * unit;
    const [first, second] = [await open(eve, 0n), await open(ferdie, tip)];

    onProgress('Racing, and waiting for finality…');
    const run = async (client: Fairlane, signed: typeof first): Promise<Runner> => {
      const outcome = await client.send(signed, { timeoutMs: TIMEOUT_MS });
      return { outcome, receipt: await client.receipt(outcome.tx).catch(() => undefined) };
    };
    const [victim, attacker] = await Promise.all([run(toOne, first), sleep(HEAD_START_MS).then(() => run(toAll, second))]);
    if (!market) return { victim, attacker };

    const [got, bought] = await Promise.all([proceeds(api, victim.outcome), proceeds(api, attacker.outcome)]);
    if (!bought) return { victim, attacker };
    onProgress('The attacker sells what it bought…');
    const sale = await market.sell(ferdie.address, bought).signAsync(ferdie, { nonce: -1 });
    const back = await proceeds(api, await toAll.send(sale, { timeoutMs: TIMEOUT_MS }));
    if (!got || !back) return { victim, attacker };
    const takings = { shortfall: 1 - Number(got) / Number(market.quote), profit: Number(back - market.stake - tip) / Number(unit) };
    return { victim, attacker, takings };
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}
