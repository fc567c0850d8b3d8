// Sends one token from Alice to Bob on a development chain, and prints why it got its place.
//
//   node transfer.mjs [ws://NODE]...
//
// The first node is the entry: no other node is given the transfer. They only confirm how it ended.
import { Fairlane, FairlaneError } from '@fairlane/client';
import { Keyring } from '@polkadot/api';

const given = process.argv.slice(2);
const urls = given.length ? given : [9944, 9945, 9946, 9947].map((port) => `ws://127.0.0.1:${port}`);

let fairlane;
try {
  fairlane = await Fairlane.connect(urls);
  const keyring = new Keyring({ type: 'sr25519' });
  const [alice, bob] = ['//Alice', '//Bob'].map((uri) => keyring.addFromUri(uri));
  const transfer = fairlane.api.tx.balances.transferKeepAlive(bob.address, 10n ** 12n);

  const outcome = await fairlane.send(await transfer.signAsync(alice, { nonce: -1 }), {
    onReport: ({ url, state, reason }) => console.log(`${url}: ${state}${reason ? ` (${reason})` : ''}`),
  });
  if (outcome.state === 'executed') {
    console.log(`${outcome.tx} executed in block ${outcome.block} at index ${outcome.index}`);
    console.log(`Confirmed by ${outcome.confirmedBy.join(' and ')}`);
    if (outcome.success) {
      console.log(`It worked, for a fee of ${outcome.fee}`);
    } else {
      console.error(outcome.error ? `It failed with ${outcome.error.section}.${outcome.error.name}` : `It may have failed, since ${outcome.reason}`);
      process.exitCode = 1;
    }
    const { stamps, release } = await fairlane.receipt(outcome.tx);
    for (const { lane, number } of stamps) console.log(`Lane ${lane} stamped it ${number}`);
    if (release) console.log(`Its median ${release.median} gave it position ${release.position} in the queue`);
  } else {
    console.error(`${outcome.tx} was ${outcome.state}: ${outcome.reason}`);
    process.exitCode = 1;
  }
} catch (error) {
  if (!(error instanceof FairlaneError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await fairlane?.close();
}
