import { fairlane } from './node.mjs';

/** Makes session keys for `operator` in the keystore of the node at `base`. Returns the arguments of `session.setKeys`. */
export function keygen(base, chainId, operator, ...flags) {
  const printed = fairlane('keygen', '--base-path', base, '--chain-id', chainId, '--account', operator.address, ...flags);
  return [printed.match(/setKeys: (\w+)/)[1], printed.match(/proof = "(\w+)"/)[1]];
}
