// Shows a call from its bytes. It uses only the metadata's types, which the metadata's hash covers.
// polkadot.js goes by the list of pallets, which the hash leaves out, and which a false file could therefore change.
import type { MetadataLatest, Si1Field, Si1LookupTypeId, Si1Type } from '@polkadot/types/interfaces';
import { compactFromU8a, stringCamelCase, u8aToBigInt, u8aToHex } from '@polkadot/util';
import { blake2AsHex, encodeAddress } from '@polkadot/util-crypto';
import { Refused } from './failure.js';

const MAX_DEPTH = 128;
const MAX_VALUES = 10_000;
/** Longer runs of bytes are shown by their size and hash. */
const MAX_SHOWN_BYTES = 256;

export type Types = Pick<MetadataLatest, 'lookup'> & { extrinsic: { callType: Si1LookupTypeId } };

interface Value {
  text: string;
  fields: [name: string, Value][];
}

const leaf = (text: string): Value => ({ text, fields: [] });
const invalid = () => new Refused('the call does not decode under this runtime');

function showBytes(bytes: Uint8Array): string {
  if (bytes.length > MAX_SHOWN_BYTES) return `${bytes.length.toLocaleString('en')} bytes with the BLAKE2-256 hash ${blake2AsHex(bytes)}`;
  const isText = bytes.every((byte) => byte >= 0x20 && byte < 0x7f);
  return isText ? JSON.stringify(Buffer.from(bytes).toString()) : u8aToHex(bytes);
}

class Reader {
  #at = 0;
  #values = 0;

  constructor(
    private readonly types: Types,
    private readonly bytes: Uint8Array,
  ) {}

  all(): Value {
    const call = this.#value(this.types.extrinsic.callType, 0);
    if (this.#at < this.bytes.length) throw invalid();
    return call;
  }

  #type(id: Si1LookupTypeId, depth: number): Si1Type {
    if (depth > MAX_DEPTH || ++this.#values > MAX_VALUES) throw new Refused('the call has too many parts to show');
    const entry = this.types.lookup.types[id.toNumber()];
    if (!entry?.id.eq(id)) throw invalid();
    return entry.type;
  }

  #take(length: number): Uint8Array {
    if (length > this.bytes.length - this.#at) throw invalid();
    return this.bytes.subarray(this.#at, (this.#at += length));
  }

  #compact(): bigint {
    const [length, number] = compactFromU8a(this.bytes.subarray(this.#at));
    this.#take(length);
    return BigInt(number.toString());
  }

  #value(id: Si1LookupTypeId, depth: number): Value {
    const { def, path } = this.#type(id, depth);
    const start = this.#at;
    switch (def.type) {
      case 'Composite': {
        const value = this.#fields(def.asComposite.fields, depth);
        const isAccount = path.at(-1)?.eq('AccountId32') && this.#at - start === 32;
        return isAccount ? leaf(encodeAddress(this.bytes.subarray(start, this.#at))) : value;
      }
      case 'Variant': {
        const [index] = this.#take(1);
        const variant = def.asVariant.variants.find((it) => it.index.eq(index));
        if (!variant) throw invalid();
        const [name, { text, fields }] = [variant.name.toString(), this.#fields(variant.fields, depth)];
        if (!id.eq(this.types.extrinsic.callType)) return { text: `${name} ${text}`.trimEnd(), fields };
        return { text: `${stringCamelCase(name)}.${stringCamelCase(text)}`, fields };
      }
      case 'Sequence':
        return this.#list(def.asSequence.type, Number(this.#compact()), depth);
      case 'Array':
        return this.#list(def.asArray.type, def.asArray.len.toNumber(), depth);
      case 'Tuple':
        return { text: '', fields: [...def.asTuple].map((part, index) => [`${index + 1}`, this.#value(part, depth + 1)]) };
      case 'Compact':
        return leaf(this.#isEmpty(def.asCompact.type, depth + 1) ? '' : this.#compact().toLocaleString('en'));
      case 'Primitive':
        return leaf(this.#primitive(def.asPrimitive.type));
      default:
        throw invalid();
    }
  }

  /** A lone field without a name stands for the whole. */
  #fields(list: Si1Field[], depth: number): Value {
    const fields = [...list].map(({ name, type }, index): [string, Value] => [name.toString() || `${index + 1}`, this.#value(type, depth + 1)]);
    return fields[0] && fields.length === 1 && list[0]?.name.isNone ? fields[0][1] : { text: '', fields };
  }

  #list(id: Si1LookupTypeId, length: number, depth: number): Value {
    const { def } = this.#type(id, depth);
    if (def.isPrimitive && def.asPrimitive.isU8) return leaf(showBytes(this.#take(length)));
    const fields: Value['fields'] = [];
    while (fields.length < length) fields.push([`${fields.length + 1}`, this.#value(id, depth + 1)]);
    return { text: length ? '' : 'none', fields };
  }

  #isEmpty(id: Si1LookupTypeId, depth: number): boolean {
    const { def } = this.#type(id, depth);
    const parts = def.isTuple ? [...def.asTuple] : def.isComposite ? [...def.asComposite.fields].map(({ type }) => type) : undefined;
    return parts?.every((part) => this.#isEmpty(part, depth + 1)) ?? false;
  }

  #primitive(name: string): string {
    if (name === 'Bool') return `${this.#take(1)[0] !== 0}`;
    if (name === 'Str') return showBytes(this.#take(Number(this.#compact())));
    const bits = name === 'Char' ? 32 : Number(name.slice(1));
    return u8aToBigInt(this.#take(bits / 8), { isNegative: name.startsWith('I') }).toLocaleString('en');
  }
}

function linesOf(name: string, { text, fields }: Value, indent: string): string[] {
  return [`${indent}${name}: ${text}`.trimEnd(), ...fields.flatMap(([field, value]) => linesOf(field, value, `${indent}  `))];
}

/** A line for each field. Throws unless the bytes are exactly one call. */
export function showCall(types: Types, bytes: Uint8Array): string[] {
  return linesOf('Call', new Reader(types, bytes).all(), '');
}
