// The Debian package, unpacked outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { finalizeTransferOnDev } from './lib/installed.mjs';
import { Network } from './lib/network.mjs';

it("the package's node runs --dev and finalizes a transfer", async (t) => {
  const network = new Network();
  t.after(() => network.stop());
  const script = fileURLToPath(new URL('../../scripts/package', import.meta.url));
  const file = execFileSync(script, ['--no-build', network.directory], { encoding: 'utf8' }).trim().split('\n').at(-1);
  const root = join(network.directory, 'root');
  execFileSync('dpkg-deb', ['--extract', file, root]);
  const [, command] = readFileSync(join(root, 'lib/systemd/system/fairlane.service'), 'utf8').match(/^ExecStart=(\S+)/m);
  assert.ok(existsSync(join(root, 'usr/share/doc/fairlane/chain-spec/example.toml')));
  assert.ok(existsSync(join(root, 'usr/share/doc/fairlane/packaging/alerts.yml')));
  await finalizeTransferOnDev(network, join(root, command));
});
