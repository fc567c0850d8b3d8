// The last commit, installed as the launch guide says.
import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { cargo, REPOSITORY } from '../lib/cargo.mjs';
import { finalizeTransferOnDev } from '../lib/installed.mjs';
import { Network } from '../lib/network.mjs';
import { BIN } from '../lib/node.mjs';

it('the node from cargo install --git runs --dev and finalizes a transfer', async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  // This build replaces the checkout's in the target directory, so the scripts must claim it again.
  rmSync(join(process.env.CARGO_TARGET_DIR, '.checkout'), { force: true });
  cargo(network.directory, 'install', '--locked', '--git', REPOSITORY, '--root', network.directory, 'fairlane');
  const installed = join(network.directory, 'bin/fairlane');
  // Cargo moved it out of the target directory, where the tests look for a node to make keys with.
  copyFileSync(installed, BIN);
  await finalizeTransferOnDev(network, installed);
});
