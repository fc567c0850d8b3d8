// Puts an Ethereum receipt together from a block's events.
import type { ApiPromise } from '@polkadot/api';
import type { Vec } from '@polkadot/types';
import type { EventRecord } from '@polkadot/types/interfaces';
import {
  getContractAddress,
  keccak256,
  parseTransaction,
  recoverTransactionAddress,
  type Address,
  type Hex,
  type TransactionSerialized,
} from 'viem';
import { payloadOf, type Sighting } from './history.js';
import { ask, ethereumBlock, quantity, type Integer } from './revive.js';

const TYPES: Record<string, Hex> = { legacy: '0x0', eip2930: '0x1', eip1559: '0x2' };

interface Gas {
  gasUsed: Integer;
  effectiveGasPrice: Integer;
}

const is = ({ event }: EventRecord, name: string) => event.section === 'revive' && event.method === name;

/** The receipt of the Ethereum transaction that executed at `turn`. It has no `logsBloom`. */
export async function receiptAt(api: ApiPromise, { blockHash, index }: NonNullable<Sighting['turn']>) {
  const state = await api.at(blockHash);
  const [{ block }, ethereum, { receiptData }, events] = await Promise.all([
    api.rpc.chain.getBlock(blockHash),
    ethereumBlock(state),
    ask<{ receiptData: Gas[] }>(state, 'ethReceiptData'),
    state.query.system?.events?.<Vec<EventRecord>>(),
  ]);
  const extrinsic = block.extrinsics[index];
  const signed = extrinsic && (payloadOf(extrinsic) as TransactionSerialized | undefined);
  const position = signed ? ethereum.transactions.hashes.indexOf(keccak256(signed)) : -1;
  const gas = receiptData[position];
  if (!signed || !gas || !events) return null;

  const place = {
    blockHash: ethereum.hash,
    blockNumber: quantity(ethereum.number),
    transactionHash: keccak256(signed),
    transactionIndex: quantity(position),
  };
  const isOwn = ({ phase }: EventRecord) => phase.isApplyExtrinsic && phase.asApplyExtrinsic.eqn(index);
  const logs = [...events]
    .filter((record) => is(record, 'ContractEmitted'))
    .flatMap((record, logIndex) => {
      if (!isOwn(record)) return [];
      const [address, data, topics] = record.event.data.toJSON() as [Address, Hex, Hex[]];
      return { ...place, address, data, topics, logIndex: quantity(logIndex), removed: false };
    });
  const hasReverted = events.some((record) => isOwn(record) && is(record, 'EthExtrinsicRevert'));
  const { to = null, nonce = 0, type = 'legacy' } = parseTransaction(signed);
  const from = await recoverTransactionAddress({ serializedTransaction: signed });
  const gasSoFar = receiptData.slice(0, position + 1).reduce((sum, { gasUsed }) => sum + BigInt(gasUsed), 0n);
  return {
    ...place,
    type: TYPES[type],
    from,
    to,
    contractAddress: to || hasReverted ? null : getContractAddress({ from, nonce: BigInt(nonce) }),
    status: hasReverted ? '0x0' : '0x1',
    gasUsed: quantity(gas.gasUsed),
    cumulativeGasUsed: quantity(gasSoFar),
    effectiveGasPrice: quantity(gas.effectiveGasPrice),
    logs,
  };
}
