// Which character set a message's bytes are in: the caller's choice, else a byte-order mark, else
// MSH-18 or the XML declaration, else what the bytes themselves show.
import { isAscii, isUtf8 } from 'node:buffer';
import { quote, type Warn } from '../common/problem.js';
import { decodeText, findCharset, isSingleByte, isWide, requireCharset } from './charset.js';

/** The text of a message, and the character set that it was read in. */
export interface Decoded {
  readonly text: string;
  readonly charset: string;
}

/**
 * The Unicode encoding that the first four bytes of an input show, and the length of its byte-order
 * mark.
 */
export interface Signature {
  readonly charset: string;
  readonly markLength: number;
}

const AT_MSH_18 = { segment: 'MSH', field: 18 };
const HEADER_SEARCH_BYTES = 64 * 1024;
const HEADER = /MSH[^\w\s][^\w\s]{3}[^\r\n]*/i;
const XML_ENCODING = /^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']+)/;
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}/;

/** The same bytes as a Buffer, without a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Detects a Unicode encoding from a byte-order mark, or from the zero bytes that ASCII has in
 * UTF-16 and UTF-32.
 */
export function readSignature(bytes: Uint8Array): Signature | undefined {
  const [a, b, c, d] = [bytes[0], bytes[1], bytes[2], bytes[3]];
  if (a === 0xef && b === 0xbb && c === 0xbf) return { charset: 'utf-8', markLength: 3 };
  if (a === 0xff && b === 0xfe) {
    return c === 0 && d === 0
      ? { charset: 'utf-32le', markLength: 4 }
      : { charset: 'utf-16le', markLength: 2 };
  }
  if (a === 0xfe && b === 0xff) return { charset: 'utf-16be', markLength: 2 };
  if (!a && !b && c === 0xfe && d === 0xff) return { charset: 'utf-32be', markLength: 4 };
  if (a && b === 0 && d === 0) return { charset: c ? 'utf-16le' : 'utf-32le', markLength: 0 };
  if (a === 0 && c === 0 && d) return { charset: b ? 'utf-16be' : 'utf-32be', markLength: 0 };
  return undefined;
}

/**
 * The character set that overrides MSH-18, if any: the caller's choice, or that of the byte-order
 * mark.
 */
export function forcedCharset(signature?: Signature, chosen?: string): string | undefined {
  const charset = chosen === undefined ? undefined : requireCharset(chosen);
  // UTF-16 and UTF-32 cannot be read as any other set, so they override even the caller's choice.
  if (signature !== undefined && isWide(signature.charset)) return signature.charset;
  return charset ?? signature?.charset;
}

/** Decodes one message, and warns if its bytes do not fit the set that it names. */
export function decodeMessage(input: Uint8Array, chosen: string | undefined, warn: Warn): Decoded {
  const signature = readSignature(input);
  const bytes = asBuffer(signature === undefined ? input : input.subarray(signature.markLength));
  const charset = forcedCharset(signature, chosen) ?? detectCharset(bytes, warn);
  const text = decodeText(bytes, charset);
  if (text.includes('\ufffd') && !(charset === 'utf-8' && isUtf8(bytes))) {
    const reason = `some bytes are not ${charset} and were replaced by U+FFFD; check the character set`;
    warn({ code: 102, reason, location: AT_MSH_18 });
  }
  return { text, charset };
}

function detectCharset(bytes: Buffer, warn: Warn): string {
  const label = readLabel(bytes, warn);
  if (isAscii(bytes)) {
    if (bytes.includes(0x1b) && bytes.includes('\x1b$')) return 'iso-2022-jp';
    return label ?? 'utf-8';
  }
  const actual = charsetOfHighBytes(bytes, label);
  // Windows-1252 is what most senders mean by 8859/1.
  const isAsLabelled = actual === label || (label === 'iso-8859-1' && actual === 'windows-1252');
  if (label !== undefined && !isAsLabelled) {
    const reason = `the message says it is ${label}, but its bytes are not; read as ${actual}`;
    warn({ code: 102, reason, location: AT_MSH_18 });
  }
  return actual;
}

function charsetOfHighBytes(bytes: Buffer, label: string | undefined): string {
  const mayBeUtf8 = label === undefined || label === 'utf-8' || label === 'iso-2022-jp';
  if ((mayBeUtf8 || isSingleByte(label)) && isUtf8(bytes)) return 'utf-8';
  switch (label) {
    case undefined:
    case 'us-ascii':
      return 'windows-1252';
    case 'utf-8':
      return UTF8_SEQUENCE.test(bytes.toString('latin1')) ? 'utf-8' : 'windows-1252';
    case 'iso-8859-1':
      return /[\x80-\x9f]/.test(bytes.toString('latin1')) ? 'windows-1252' : label;
    case 'iso-2022-jp':
      // Table 0211 has no name for Shift_JIS, so its senders name the JIS sets within it.
      return 'shift_jis';
    default:
      return label;
  }
}

function readLabel(bytes: Buffer, warn: Warn): string | undefined {
  const start = startOf(bytes);
  const label = XML_ENCODING.exec(start)?.[1] ?? labelInHeader(HEADER.exec(start)?.[0] ?? '');
  if (label === '') return undefined;
  const charset = findCharset(label);
  if (charset === undefined) {
    const reason = `${quote(label)} is no known character set; read as UTF-8 or Windows-1252`;
    warn({ code: 103, reason, location: AT_MSH_18 });
  }
  // The name was readable one byte to a character, so the message is not UTF-16 or UTF-32.
  return charset !== undefined && isWide(charset) ? 'utf-8' : charset;
}

/** The start of the message as Latin-1 text, long enough to hold its MSH. */
function startOf(bytes: Buffer): string {
  const isHeaderFirst = bytes[0] === 0x4d && bytes[1] === 0x53 && bytes[3] === 0x7c;
  const end = isHeaderFirst ? bytes.indexOf(0x0d) : -1;
  return bytes.toString('latin1', 0, end === -1 ? HEADER_SEARCH_BYTES : end);
}

function labelInHeader(header: string): string {
  if (header === '') return '';
  const [field, repetition] = [header.charAt(3), header.charAt(5)];
  const fromMsh18 = header.split(field, 100).slice(17);
  let label = fromMsh18[0] ?? '';
  // In Big5, GB 18030 and the Japanese sets, half a character can look like a field separator.
  if (/[^ -~]/.test(header)) {
    const namesSet = (text: string): boolean =>
      text.split(repetition, 10).some((name) => findCharset(name) !== undefined);
    label = fromMsh18.find(namesSet) ?? label;
  }
  return mainLabel(label, repetition);
}

/**
 * The character set that MSH-18 names. It is the first repetition, except that Japanese messages
 * give ASCII or nothing there.
 */
export function mainLabel(msh18: string, repetition: string): string {
  if (!msh18.includes(repetition)) return msh18.trim();
  const labels = msh18.split(repetition, 10).map((label) => label.trim());
  return labels.find((label) => label !== '' && findCharset(label) !== 'us-ascii') ?? 'ASCII';
}
