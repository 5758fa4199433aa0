/** Stored values are deflated where that pays. Their first byte says whether they are. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const PLAIN = 0;
const DEFLATED = Buffer.of(1);

/** In bytes. A shorter value would save too little. */
const SHORTEST_DEFLATED = 100;
/** In bytes. A longer value would hold up other commits. */
export const LONGEST_DEFLATED = 256 * 1024;

/** Setting up zlib's default window and output buffer would take longer than the work. */
const OPTIONS = { level: 5, windowBits: 14, memLevel: 5, chunkSize: 4000 };

/** The parts, joined, as a value that is not deflated. It is the only copy that is made of them. */
export function plainValue(
  parts: readonly (string | Uint8Array)[],
  allocate = (size: number): Buffer => Buffer.allocUnsafeSlow(size),
): Buffer {
  const value = allocate(parts.reduce((size, part) => size + Buffer.byteLength(part), 1));
  let at = value.writeUInt8(PLAIN);
  for (const part of parts) {
    if (typeof part === 'string') {
      at += value.write(part, at);
    } else {
      value.set(part, at);
      at += part.length;
    }
  }
  return value;
}

/** A `plainValue` as it is stored. The dictionary is one of those in dictionaries.ts. */
export function deflateValue(plain: Uint8Array, dictionary: Buffer): Uint8Array {
  if (plain.length <= SHORTEST_DEFLATED || plain.length > LONGEST_DEFLATED) return plain;
  return Buffer.concat([DEFLATED, deflateRawSync(plain.subarray(1), { dictionary, ...OPTIONS })]);
}

/** A text as it is stored. */
export function compress(text: string, dictionary: Buffer): Uint8Array {
  return deflateValue(
    plainValue([text], (size) => Buffer.allocUnsafe(size)),
    dictionary,
  );
}

/** The content of a stored value. */
export function decompress(stored: Uint8Array, dictionary: Buffer): Buffer {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset + 1, stored.length - 1);
  return stored[0] === PLAIN ? bytes : inflateRawSync(bytes, { dictionary, ...OPTIONS });
}
