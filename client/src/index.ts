export { Fairlane, type ConnectOptions } from './client.js';
export { FairlaneError, type ErrorKind } from './errors.js';
export { removeAllLiquidity, type AssetKind, type Removal, type RemovalOptions } from './liquidity.js';
export type { SendOptions } from './send.js';
export type { Block, CallError, ChainEvent, Effect, Ending, Hex, Lane, NoReaction, Outcome, Receipt, Release, Report, Stamp, Status } from './types.js';
