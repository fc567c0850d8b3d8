// Signing on a machine without a network. That machine cannot tell whether a request's metadata is true, so it
// signs the metadata's hash too (RFC 78). If false metadata showed another call, the chain refuses the signature.
import { merkleizeMetadata } from '@polkadot-api/merkleize-metadata';
import { Metadata, TypeRegistry, type Bytes, type Option } from '@polkadot/types';
import { hexToU8a, u8aToHex } from '@polkadot/util';
import type { Account } from './accounts.js';
import type { Chain, Hex, Transaction } from './chain.js';
import { showCall } from './decode.js';
import { envelopeFor, eraOf } from './envelope.js';
import { BadInput, Refused } from './failure.js';
import { REQUEST, SIGNED, type Request, type Signed } from './request.js';
import type { Pair } from './secret.js';

const METADATA_VERSION = 15;
/** Never the request's own list, which could leave the hash out. */
const EXTENSIONS = ['CheckSpecVersion', 'CheckTxVersion', 'CheckGenesis', 'CheckMortality', 'CheckNonce', 'ChargeTransactionPayment', 'CheckMetadataHash'];

export async function prepare(chain: Chain, signer: Account, transaction: Transaction, expires: boolean): Promise<Request> {
  if (!chain.has('token.description')) throw new Refused("this chain's runtime is too old for signing offline");
  const version = u8aToHex(chain.api.registry.createType('u32', METADATA_VERSION).toU8a());
  const answer = hexToU8a(await chain.rpc<Hex>('state_call', 'Metadata_metadata_at_version', version));
  const metadata = chain.api.registry.createType<Option<Bytes>>('Option<Bytes>', answer).unwrap().toHex();
  return { format: REQUEST, signer, ...(await envelopeFor(chain, signer, transaction, expires)), ...(await chain.token()), call: transaction.method.toHex(), metadata };
}

function readMetadata(registry: TypeRegistry, { metadata, symbol, decimals }: Request) {
  try {
    const decoded = new Metadata(registry, metadata);
    if (decoded.version === METADATA_VERSION) return { types: decoded.asV15, hash: u8aToHex(merkleizeMetadata(metadata, { tokenSymbol: symbol, decimals }).digest()) };
  } catch {
    // As below.
  }
  throw new BadInput("the request's metadata is damaged");
}

/** What a request would sign, read back from the payload, and the way to sign that payload. */
export function open(request: Request): { lines: string[]; sign(pair: Pair): Signed } {
  const registry = new TypeRegistry();
  const { types, hash } = readMetadata(registry, request);
  registry.setSignedExtensions(EXTENSIONS);
  const { signer, call, nonce, period, birth, birthHash, genesisHash, specVersion, transactionVersion } = request;
  const fields = { method: call, era: eraOf(registry, request), nonce, tip: 0, mode: 1, specVersion, transactionVersion, genesisHash, blockHash: birthHash, metadataHash: hash };
  const payload = registry.createType('ExtrinsicPayload', fields, { version: 4 });
  const { era } = payload;
  const lines = [
    `Genesis hash: ${payload.genesisHash.toHex()}`,
    `Signer: ${signer}, with nonce ${payload.nonce.toNumber()}`,
    `Valid: ${era.isMortalEra ? `for ${era.asMortalEra.period.toNumber()} blocks from block ${birth}` : 'until that nonce is used'}`,
    ...showCall(types, payload.method.toU8a(true)),
  ];
  const sign = (pair: Pair): Signed => {
    if (pair.address !== signer) throw new BadInput(`the request is for ${signer}, but the key is that of ${pair.address}`);
    return { format: SIGNED, signer, nonce, period, birth, birthHash, genesisHash, specVersion, transactionVersion, call, signature: payload.sign(pair).signature };
  };
  return { lines, sign };
}

/** The signed transaction. The node would give most of these refusals as a bad signature. */
export async function assemble(chain: Chain, signed: Signed): Promise<Transaction> {
  const { api } = chain;
  const stale = (why: string) => new Refused(`${why}. Prepare and sign it again`);
  if (!api.genesisHash.eq(signed.genesisHash)) throw new Refused(`it was signed for another chain, whose genesis hash is ${signed.genesisHash}`);
  if ((await chain.nonceOf(signed.signer)) > signed.nonce) throw new Refused('its nonce is used: it has executed already, or another transaction of its signer has');
  if (!api.runtimeVersion.specVersion.eq(signed.specVersion)) throw stale('the runtime has been upgraded since it was prepared');
  const end = signed.birth + signed.period;
  if (signed.period && (await chain.best()).number + 1 >= end) throw stale(`it was valid only before block ${end}`);
  const payload = api.registry.createType('ExtrinsicPayload', { era: eraOf(api.registry, signed), nonce: signed.nonce, mode: 1 }, { version: 4 });
  const transaction = api.tx(api.registry.createType('Call', signed.call));
  transaction.addSignature(signed.signer, signed.signature, payload.toU8a());
  return transaction;
}
