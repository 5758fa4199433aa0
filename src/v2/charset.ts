/** Character sets: their names in MSH-18, and decoding and encoding in them. */
import { isAscii, isUtf8 } from 'node:buffer';
import { BridgeError, quote } from '../common/problem.js';
import { decodeEucTw, encodeEucTw } from './euc-tw.js';
import { iconv } from './iconv.js';
import { decodeIso2022Jp, encodeIso2022Jp } from './iso-2022-jp.js';

/** Our name for each set, then its names in HL7 table 0211 and in common use. */
const NAMES: readonly (readonly [string, ...string[]])[] = [
  ['utf-8', 'UNICODE UTF-8', 'UNICODE', 'ISO IR192'],
  ['us-ascii', 'ASCII', 'ISO IR6'],
  ['iso-8859-1', '8859/1', 'Latin-1', 'ISO IR100'],
  ...[2, 3, 4, 5, 6, 7, 8, 9, 15].map((part) => [`iso-8859-${part}`, `8859/${part}`] as const),
  ['windows-1252', 'CP1252', 'ANSI'],
  ['iso-2022-jp', 'ISO IR87', 'ISO IR159', 'ISO IR14', 'ISO IR13', 'JAS2020', 'JIS X 0202'],
  ['shift_jis', 'SJIS', 'CP932', 'Windows-31J'],
  ['euc-jp'],
  ['gb18030', 'GB 18030-2000', 'GBK', 'GB2312'],
  ['euc-kr', 'KS X 1001'],
  ['euc-tw', 'CNS 11643-1992'],
  ['big5', 'BIG-5'],
  ['utf-16le', 'UNICODE UTF-16', 'UTF-16', 'UCS-2'],
  ['utf-16be'],
  ['utf-32le', 'UNICODE UTF-32', 'UTF-32'],
  ['utf-32be'],
];

const normalize = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');
const BY_NAME = new Map<string, string>();
for (const names of NAMES) {
  for (const name of names) BY_NAME.set(name, names[0]).set(normalize(name), names[0]);
}
const CODE_PAGE = /^(?:windows|cp|ibm|iso8859|koi8|mac)[a-z0-9]{1,10}$/;

/** Our name for a character set, given any of its usual names; undefined if it is unknown. */
export function findCharset(name: string): string | undefined {
  const known = BY_NAME.get(name) ?? BY_NAME.get(normalize(name));
  if (known !== undefined) return known;
  const isCodePage = CODE_PAGE.test(normalize(name)) && Boolean(iconv().encodingExists(name));
  return isCodePage ? name.trim().toLowerCase() : undefined;
}

/** The name of a character set as it is written in MSH-18. */
export function headerNameOf(name: string): string {
  const charset = requireCharset(name);
  return NAMES.find(([own]) => own === charset)?.[1] ?? charset.toUpperCase();
}

/** As `findCharset`, but an unknown name is an error. */
export function requireCharset(name: string): string {
  const charset = findCharset(name);
  if (charset !== undefined) return charset;
  const reason = `${quote(name)} is no known character set; try UTF-8, 8859/1 or windows-1252`;
  throw new BridgeError(103, reason);
}

/** Whether a set is UTF-16 or UTF-32, in which even an ASCII character takes several bytes. */
export function isWide(charset: string): boolean {
  return charset.startsWith('utf-16') || charset.startsWith('utf-32');
}

/**
 * Whether a set has one byte to a character. Senders often put such a name on what is really UTF-8.
 */
export function isSingleByte(charset: string): boolean {
  return /^(?:us-ascii|iso-8859|windows-125|cp125)/.test(charset);
}

/** Decodes bytes. Those that the set does not define become U+FFFD. */
export function decodeText(bytes: Buffer, charset: string): string {
  if (charset === 'utf-8') return bytes.toString('utf8');
  if (charset === 'iso-2022-jp') return decodeIso2022Jp(bytes);
  if (charset === 'iso-8859-1') return bytes.toString('latin1');
  if (!isWide(charset) && isAscii(bytes)) return bytes.toString('latin1');
  if (charset === 'euc-tw') return decodeEucTw(bytes);
  return iconv().decode(bytes, charset, { stripBOM: false });
}

/**
 * Decodes the bytes of a `\X..\` escape. Senders write them in the message's set, or in UTF-8
 * regardless.
 */
export function decodeFragment(bytes: Buffer, charset: string): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  const isUnicode = charset.startsWith('utf-');
  if ((isUnicode || isSingleByte(charset)) && isUtf8(bytes)) return bytes.toString('utf8');
  const isWestern = isUnicode || charset === 'us-ascii' || charset === 'iso-8859-1';
  return decodeText(bytes, isWestern ? 'windows-1252' : requireCharset(charset));
}

/** Whether the set has every character of the text. */
export function canEncode(text: string, charset: string): boolean {
  const name = requireCharset(charset);
  return name.startsWith('utf-') || tryEncoding(text, name) !== undefined;
}

/**
 * Encodes text.
 * @throws BridgeError if the set lacks a character, rather than write `?`. Call `canEncode` first.
 */
export function encodeText(text: string, charset: string): Buffer {
  const bytes = tryEncoding(text, requireCharset(charset));
  if (bytes !== undefined) return bytes;
  throw new BridgeError(102, `the text has characters that ${charset} lacks; use UTF-8`);
}

function tryEncoding(text: string, charset: string): Buffer | undefined {
  if (charset === 'utf-8') return Buffer.from(text);
  if (isWide(charset)) return iconv().encode(text, charset);
  if (Buffer.byteLength(text) === text.length) return Buffer.from(text, 'latin1');
  const bytes = encodeLossily(text, charset);
  return decodeText(bytes, charset) === text ? bytes : undefined;
}

function encodeLossily(text: string, charset: string): Buffer {
  if (charset === 'iso-8859-1') return Buffer.from(text, 'latin1');
  if (charset === 'euc-tw') return encodeEucTw(text);
  return charset === 'iso-2022-jp' ? encodeIso2022Jp(text) : iconv().encode(text, charset);
}
