// Runs the race. It needs polkadot.js, so the page loads it only when asked to.
import { Keyring } from '@polkadot/api';
import { Fairlane } from '../../src/client.js';
import type { Nodes } from '../../src/nodes.js';
import type { Outcome, Receipt } from '../../src/types.js';

const HEAD_START_MS = 200;
const TIP_TOKENS = 100n;
const TIMEOUT_MS = 60_000;

export interface Runner {
  outcome: Outcome;
  /** Missing where the nodes give none. */
  receipt: Receipt | undefined;
}

export interface Race {
  victim: Runner;
  attacker: Runner;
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
    const { tx, registry } = toOne.api;
    const remark = tx.system?.remark;
    if (!remark) throw new Error('this chain has no system.remark to race with');
    const keyring = new Keyring({ type: 'sr25519' });
    const tip = TIP_TOKENS * 10n ** BigInt(registry.chainDecimals[0] ?? 0);
    const first = await remark('victim').signAsync(keyring.addFromUri('//Eve'), { nonce: -1 });
    const second = await remark('attacker').signAsync(keyring.addFromUri('//Ferdie'), { nonce: -1, tip });

    onProgress('Racing, and waiting for finality…');
    const run = async (client: Fairlane, signed: typeof first): Promise<Runner> => {
      const outcome = await client.send(signed, { timeoutMs: TIMEOUT_MS });
      return { outcome, receipt: await client.receipt(outcome.tx).catch(() => undefined) };
    };
    const [victim, attacker] = await Promise.all([run(toOne, first), sleep(HEAD_START_MS).then(() => run(toAll, second))]);
    return { victim, attacker };
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}
