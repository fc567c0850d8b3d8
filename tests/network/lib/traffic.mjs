import assert from 'node:assert/strict';
import { executed, nonceOf, sign, untilNonces } from './transactions.mjs';
import { sleep } from './wait.mjs';

const [DUPLICATE, FULL] = [1013, 1016];
/** How long a sender stays with one node. Its next nonce waits at the next node until the last has executed. */
const STAY_MS = 1000;

/** Steady transactions from some accounts, to `nodes` in turn. It sends again only what was not accepted. */
export class Traffic {
  accepted = [];
  refused = 0;
  errors = [];

  constructor(nodes, signers, pause = 100) {
    Object.assign(this, { nodes, signers, pause });
  }

  async start() {
    this.from = await this.#up().finalized();
    const nonces = await Promise.all(this.signers.map((signer) => nonceOf(this.#up().api, signer)));
    this.runs = this.signers.map((signer, index) => this.#run(signer, nonces[index], index));
    return this;
  }

  /** Returns each account with its next nonce. */
  stop() {
    this.stopped = true;
    return Promise.all(this.runs);
  }

  /** Stops, and checks that all that was accepted has executed exactly once. */
  async finish(node = this.#up()) {
    await untilNonces(node, await this.stop());
    const wanted = new Set(this.accepted);
    const ours = (await executed(node, this.from + 1)).filter((hash) => wanted.has(hash));
    assert.deepEqual(this.errors, []);
    assert.ok(ours.length > 0);
    assert.deepEqual(ours.toSorted(), this.accepted.toSorted());
  }

  #up() {
    return this.nodes.find((node) => node.api);
  }

  async #run(signer, nonce, turn) {
    let signed;
    for (let round = 1; this.nodes.some((node) => node.running) && (!this.stopped || signed); round++) {
      const node = this.nodes[turn % this.nodes.length];
      const { api } = node;
      if (api) {
        signed ??= sign(api, api.tx.system.remark(`${nonce}`), signer, nonce);
        const error = await node.rpc('author_submitExtrinsic', signed.toHex()).then(() => undefined, (error) => error);
        if (!error || error.code === DUPLICATE) {
          this.accepted.push(signed.hash.toHex());
          [nonce, signed] = [nonce + 1, undefined];
        } else if (error.code === FULL) {
          this.refused++;
        } else if (error.code) {
          this.errors.push(error.message);
          break;
        }
      }
      if (!api || signed || round % Math.ceil(STAY_MS / this.pause) === 0) turn++;
      await sleep(this.pause);
    }
    return [signer, nonce];
  }
}
