/** Stored values are deflated where that pays. Their first byte says whether they are. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';

const [PLAIN, DEFLATED] = [Buffer.of(0), Buffer.of(1)];
/** In bytes. A shorter value would save too little, and a longer one would hold up other commits. */
const WORTHWHILE = { from: 100, to: 256 * 1024 };
/** Setting up zlib's default window and output buffer would take longer than the work. */
const OPTIONS = { level: 5, windowBits: 14, memLevel: 5, chunkSize: 4000 };

/** A value as it is stored. The dictionary is one of those in dictionaries.ts. */
export function compress(value: string | Uint8Array, dictionary: Buffer): Buffer {
  const bytes = typeof value === 'string' ? Buffer.from(value) : value;
  if (bytes.length < WORTHWHILE.from || bytes.length > WORTHWHILE.to)
    return Buffer.concat([PLAIN, bytes]);
  return Buffer.concat([DEFLATED, deflateRawSync(bytes, { ...OPTIONS, dictionary })]);
}

/** The reverse of `compress`. */
export function decompress(stored: Uint8Array, dictionary: Buffer): Buffer {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset + 1, stored.length - 1);
  return stored[0] === PLAIN[0] ? bytes : inflateRawSync(bytes, { ...OPTIONS, dictionary });
}
