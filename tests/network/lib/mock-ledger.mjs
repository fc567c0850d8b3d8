// Enough of a chain for polkadot.js to start on, sign and send. A test moves it by hand.
import metadata from '@polkadot/types-support/metadata/v14/substrate-contracts-node-hex';
import version from '@polkadot/types-support/metadata/v14/substrate-contracts-node-ver';
import { hashOf, statusOf, unknownReceipt } from './mock-chain.mjs';
import { pretend } from './mock-node.mjs';

/** polkadot.js takes a hash of zeros for a missing one. */
const hashAt = (number) => hashOf(number || 0xffff);
const numberOf = (hash) => parseInt(hash.slice(2, 6), 16);
/** The one that polkadot.js needs for `paymentInfo`. */
const PAYMENT_API = '0x37c8bb1350a9a2a8';
const runtime = { ...version, apis: version.apis.filter(([id]) => id === PAYMENT_API) };

export class MockLedger {
  /** The extrinsics of blocks 1, 2 and so on, which are all final. */
  blocks = [[], []];
  /** Every account's next nonce. */
  nonce = 0;
  receipt = unknownReceipt;
  status = () => statusOf(this.blocks.length);

  /** Returns the new block's hash. */
  append(...extrinsics) {
    return hashOf(this.blocks.push(extrinsics));
  }

  /** An honest node's answers, except that a transaction goes no further than `ready`. */
  handlers() {
    const best = () => hashOf(this.blocks.length);
    const header = (hash) => ({
      number: `0x${numberOf(hash).toString(16)}`,
      parentHash: hashAt(numberOf(hash) - 1),
      stateRoot: hashOf(0),
      extrinsicsRoot: hashOf(0),
      digest: { logs: [] },
    });
    const handlers = {
      system_health: () => ({ peers: 3, isSyncing: false, shouldHavePeers: true }),
      system_chain: () => 'Mock',
      system_properties: () => ({}),
      system_accountNextIndex: () => this.nonce,
      system_dryRun: () => '0x0000',
      state_getMetadata: () => metadata,
      state_getRuntimeVersion: () => runtime,
      state_subscribeRuntimeVersion: () => 'version',
      state_unsubscribeRuntimeVersion: () => true,
      // No weight, the normal class, and no fee.
      state_call: () => `0x${'00'.repeat(19)}`,
      chain_getBlockHash: ([number]) => (number === undefined ? best() : hashAt(Number(number))),
      chain_getFinalizedHead: best,
      chain_subscribeFinalizedHeads: pretend(),
      chain_getHeader: ([hash]) => header(hash ?? best()),
      chain_getBlock: ([hash]) => {
        const extrinsics = this.blocks[numberOf(hash) - 1];
        return extrinsics ? { block: { header: header(hash), extrinsics } } : null;
      },
      author_submitExtrinsic: () => hashOf(1),
      author_submitAndWatchExtrinsic: pretend('ready'),
      author_unwatchExtrinsic: () => true,
      fairlane_receipt: ([tx]) => this.receipt(tx),
      fairlane_status: () => this.status(),
    };
    return { ...handlers, rpc_methods: () => ({ methods: Object.keys(handlers) }) };
  }
}
