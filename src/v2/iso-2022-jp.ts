// ISO-2022-JP with JIS X 0212 (ISO IR159), which neither iconv-lite nor TextDecoder reads. EUC-JP
// holds the same sets, marked by a high bit and a prefix instead of by escapes.
import { iconv } from './iconv.js';

const ESC = 0x1b;
const HIGH_BIT = 0x80;

interface JisSet {
  /** What follows ESC to select the set. The first is the one we write. */
  readonly escapes: readonly [string, ...string[]];
  readonly width: number;
  readonly eucPrefix?: number;
}

// JIS X 0201 Roman has ¥ and ‾ where ASCII has \ and ~, but in v2 those bytes are delimiters.
const ASCII: JisSet = { escapes: ['(B', '(J'], width: 1 };
const KATAKANA: JisSet = { escapes: ['(I'], width: 1, eucPrefix: 0x8e };
const JIS_X_0208: JisSet = { escapes: ['$B', '$@'], width: 2 };
const JIS_X_0212: JisSet = { escapes: ['$(D'], width: 2, eucPrefix: 0x8f };
const SETS = [ASCII, KATAKANA, JIS_X_0208, JIS_X_0212];

/** Decodes ISO-2022-JP, by way of EUC-JP. */
export function decodeIso2022Jp(bytes: Buffer): string {
  const euc = Buffer.allocUnsafe(bytes.length * 2);
  let length = 0;
  let set = ASCII;
  let column = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes.readUInt8(at);
    const selected = byte === ESC ? selection(bytes.toString('latin1', at + 1, at + 4)) : undefined;
    if (selected !== undefined) {
      [set, column] = [selected.set, 0];
      at += selected.length;
    } else if (set === ASCII || byte <= 0x20) {
      // A line end switches back to ASCII, for senders that forget to.
      if (byte === 0x0d || byte === 0x0a) set = ASCII;
      euc[length++] = byte;
    } else {
      if (column === 0 && set.eucPrefix !== undefined) euc[length++] = set.eucPrefix;
      euc[length++] = byte | HIGH_BIT;
      column = (column + 1) % set.width;
    }
  }
  return iconv().decode(euc.subarray(0, length), 'euc-jp');
}

function selection(afterEsc: string): { set: JisSet; length: number } | undefined {
  for (const set of SETS) {
    const escape = set.escapes.find((candidate) => afterEsc.startsWith(candidate));
    if (escape !== undefined) return { set, length: escape.length };
  }
  return undefined;
}

/** Encodes text as ISO-2022-JP, by way of EUC-JP. */
export function encodeIso2022Jp(text: string): Buffer {
  const euc = iconv().encode(text, 'euc-jp');
  // At worst each byte follows an escape of its own.
  const bytes = Buffer.allocUnsafe(euc.length * 4 + 3);
  let length = 0;
  let current = ASCII;
  const select = (set: JisSet): void => {
    if (set !== current) length += bytes.write(`\x1b${set.escapes[0]}`, length, 'latin1');
    current = set;
  };
  for (let at = 0; at < euc.length;) {
    const first = euc.readUInt8(at);
    const prefixed = SETS.find((set) => set.eucPrefix === first);
    if (prefixed !== undefined) at++;
    select(prefixed ?? (first < HIGH_BIT ? ASCII : JIS_X_0208));
    for (let n = 0; n < current.width; n++) bytes[length++] = euc.readUInt8(at++) & ~HIGH_BIT;
  }
  select(ASCII);
  return bytes.subarray(0, length);
}
