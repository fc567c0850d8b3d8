import { openLink } from './namespaces.mjs';
import { Network } from './network.mjs';

const FAR_NODES = ['charlie', 'dave'];
// Nothing but the two regions can reach these addresses.
const FLAGS = ['--allow-private-ip', '--unsafe-rpc-external', '--rpc-cors', 'all'];

/** Charlie and Dave at the far end of the link, and all others beside this process. Call `enterNearRegion` first. */
export class TwoRegions extends Network {
  #link;

  async start(options) {
    this.#link = await openLink();
    return super.start(options);
  }

  create(name, flags = []) {
    return super.create(name, [...FLAGS, ...flags], FAR_NODES.includes(name) ? this.#link.far : this.#link.near);
  }

  async stop() {
    await super.stop();
    await this.#link?.close();
  }
}
