// CNS 11643 in its usual form, EUC-TW, which neither iconv-lite nor TextDecoder reads. We hold
// planes 1 and 2, the characters of Big5.
import { createRequire } from 'node:module';
import { TextBuilder } from './text-builder.js';

const FIRST = 0xa1;
const ROW = 94;
const PLANE = ROW * ROW;
const PLANE_PREFIX = 0x8e;
const UNKNOWN = '\ufffd';
const CHARACTER = /\x8e[\xa1-\xfe]{3}|[\xa1-\xfe]{2}|[\x80-\xff]/g;

/** The characters in order of plane, row and cell. */
let table: string | undefined;

function characters(): string {
  table ??= (createRequire(import.meta.url)('./data/cns-11643.json') as string[]).join('');
  return table;
}

/** Decodes EUC-TW. */
export function decodeEucTw(bytes: Buffer): string {
  const raw = bytes.toString('latin1');
  const text = new TextBuilder();
  let done = 0;
  for (const { 0: code, index } of raw.matchAll(CHARACTER)) {
    const digit = (fromEnd: number): number => code.charCodeAt(code.length - fromEnd) - FIRST;
    const position = (code.length === 4 ? digit(3) : 0) * PLANE + digit(2) * ROW + digit(1);
    text.add(raw.slice(done, index) + (characters()[position] ?? UNKNOWN));
    done = index + code.length;
  }
  return text.toString() + raw.slice(done);
}

/** Encodes text as EUC-TW. */
export function encodeEucTw(text: string): Buffer {
  const raw = text.replace(/[^\0-\x7f]/g, (character) => {
    const position = character === UNKNOWN ? -1 : characters().indexOf(character);
    if (position === -1) return '?';
    const code = [FIRST + Math.floor((position % PLANE) / ROW), FIRST + (position % ROW)];
    return String.fromCharCode(...(position < PLANE ? code : [PLANE_PREFIX, FIRST + 1, ...code]));
  });
  return Buffer.from(raw, 'latin1');
}
