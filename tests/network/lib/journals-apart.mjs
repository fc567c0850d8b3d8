import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { linkChainFolder } from './chain-folder.mjs';
import { Network } from './network.mjs';

const IN_MEMORY = '/dev/shm';

/**
 * Validators whose journals are not on their databases' disk. On one machine they all write out their
 * databases at the same blocks, and a vote's flush would wait for all of them. Memory stands in for the
 * second disk, where the system has such a folder. The chain must be a spec's file.
 */
export class JournalsApart extends Network {
  #journals = mkdtempSync(join(existsSync(IN_MEMORY) ? IN_MEMORY : tmpdir(), 'fairlane-'));

  async create(name, ...rest) {
    const node = await super.create(name, ...rest);
    const { id } = JSON.parse(readFileSync(this.chain, 'utf8'));
    linkChainFolder(node.base, id, 'fairlane', join(this.#journals, name));
    return node;
  }

  async stop() {
    await super.stop();
    if (process.env.FAIRLANE_KEEP) console.log(`kept ${this.#journals}`);
    else rmSync(this.#journals, { recursive: true, force: true });
  }
}
