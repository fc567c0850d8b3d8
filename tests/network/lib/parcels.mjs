// What a validator's journal has of a peer's parcels. The types are those of `node/protocol/src/record.rs`.
import { readFileSync } from 'node:fs';

const [VOTED, KEPT, LISTED] = [5, 9, 10];

const TYPES = {
  ParcelOrigin: { set: 'u64', lane: 'u16', position: 'u64' },
  ParcelSeal: { root: 'H256', hashes: 'H256', count: 'u16', bytes: 'u32', light: 'u32', heavy: 'u32' },
  LaneChunk: { data: 'Bytes', proof: 'Vec<H256>' },
  LaneHeader: { chain: 'H256', at: 'ParcelOrigin', parent: 'H256', stamps: 'H256', root: 'H256' },
  // A vote's record follows that of its piece.
  KeptAndVoted: { at: 'ParcelOrigin', validators: 'u16', seal: 'ParcelSeal', index: 'u16', piece: 'LaneChunk', tag: '[u8; 2]', header: 'LaneHeader', chunk: 'LaneChunk' },
  ListedParcel: { at: 'ParcelOrigin', validators: 'u16', owner: 'Option<H256>', seal: 'Option<ParcelSeal>', hashes: 'Vec<H256>' },
};

/** The records with `tag` about a lane of a set of four, found by how they begin. */
function records({ api: { registry }, journal }, tag, type, set, lane) {
  registry.register(TYPES);
  const [bytes, found] = [readFileSync(journal), []];
  const start = Buffer.from([0, tag, ...registry.createType('(u64, u16)', [set, lane]).toU8a()]);
  for (let at = bytes.indexOf(start); at >= 0; at = bytes.indexOf(start, at + 1)) {
    // Other bytes begin so too. In a record, a short position and the number of validators follow.
    const rest = bytes.subarray(at + start.length, at + start.length + 10);
    if (!/^(?!0000)....0{12}0400$/.test(rest.toString('hex'))) continue;
    found.push(registry.createType(type, new Uint8Array(bytes.subarray(at + 2))));
  }
  return found;
}

/** All that `node` was sent for its vote on the lane's newest parcel, but for the bytes that look random. */
export function lastDispersal(node, set, lane) {
  const { at, seal, piece, tag, header, chunk } = records(node, KEPT, 'KeptAndVoted', set, lane).at(-1);
  if (tag[1] !== VOTED || !header.at.eq(at)) throw new Error(`${node.name} has not voted for ${at}`);
  const [count, bytes, light, heavy] = ['count', 'bytes', 'light', 'heavy'].map((field) => seal[field].toNumber());
  return { position: at.position.toNumber(), count, bytes, light, heavy, piece: piece.encodedLength, chunk: chunk.encodedLength };
}

/** The hashes that `node` has learnt from the lane's certified microblocks. */
export const listedHashes = (node, set, lane) => records(node, LISTED, 'ListedParcel', set, lane).flatMap(({ hashes }) => hashes.map((hash) => hash.toHex()));
