/**
 * How an entry's value is stored. Most entries are short links, made of the same few phrases. Those
 * have each phrase replaced by one byte, which is smaller than deflating and ten times as quick.
 */
import { compress, decompress } from '../compression.js';
import { ENTRIES, ENTRY_PHRASES } from '../dictionaries.js';

/** The first byte of an abbreviated value. Those of compression.ts are lower. */
const ABBREVIATED = '\x02';
/** In characters. A longer value repeats itself, and deflates to less. */
const LONGEST_ABBREVIATED = 400;

/** A phrase's code is a control character, which JSON never holds. */
const CODES = new Map(ENTRY_PHRASES.map((phrase, index) => [phrase, String.fromCharCode(index)]));
// eslint-disable-next-line no-control-regex -- See above.
const CODE = /[\x00-\x1f]/g;
const PHRASE = new RegExp(
  ENTRY_PHRASES.toSorted((a, b) => b.length - a.length)
    .map((phrase) => phrase.replace(/[[\]{}]/g, '\\$&'))
    .join('|'),
  'g',
);

/** An entry's value as it is stored. */
export function packEntry(value: string): Uint8Array {
  if (value.length > LONGEST_ABBREVIATED || value.search(CODE) >= 0)
    return compress(value, ENTRIES);
  return Buffer.from(ABBREVIATED + value.replace(PHRASE, (phrase) => CODES.get(phrase) ?? phrase));
}

/** The reverse of `packEntry`. */
export function unpackEntry(stored: Uint8Array): string {
  if (stored[0] !== ABBREVIATED.charCodeAt(0)) return decompress(stored, ENTRIES).toString();
  const text = Buffer.from(stored.buffer, stored.byteOffset + 1, stored.length - 1).toString();
  return text.replace(CODE, (code) => ENTRY_PHRASES[code.charCodeAt(0)] ?? code);
}
