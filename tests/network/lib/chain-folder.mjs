import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

/** Before a node first starts at `base`, makes `folder` of its chain a link to `elsewhere`, as an operator with a second disk would. */
export function linkChainFolder(base, chainId, folder, elsewhere) {
  const chain = join(base, 'chains', chainId);
  for (const path of [chain, elsewhere]) mkdirSync(path, { recursive: true });
  symlinkSync(elsewhere, join(chain, folder));
}
