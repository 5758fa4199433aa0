// What a line is. Files as people save them hold more than segments.
import { fieldCountOf } from './dictionary.js';

/** Indentation, MLLP's frame bytes, DOS's end of file, and the byte-order mark of a joined file. */
// eslint-disable-next-line no-control-regex
const LEADING_NOISE = /^(?:[ \t\0\x0b\x0c\x1a\x1c\ufeff]|\xef\xbb\xbf){1,1000}/;
const COMMENT = /^(?:#(?!\d)|\/\/|\/\*|\*(?:\/|\s|$))/;
const HEADER = /^MSH(?:\||[^\p{L}\p{N}\s]{4}|$)/iu;
/** `MSX|^~\&|`: the start of another message, which must not pass for part of this one. */
const DAMAGED_HEADER = /^(?!FHS|BHS)[^|#/*]{0,4}\|\^~\\&#?\|/i;
const BATCH_HEADER = /^[FB]HS(?:\||[^\p{L}\p{N}\s]{4})/iu;
const BATCH_TRAILER = /^[FB]TS/i;
const SEGMENT_ID = /^[A-Z][A-Z0-9]{2}$/;

/** How nearly every header starts, and so how one is known in the middle of a line. */
export const USUAL_HEADER = 'MSH|^~\\&';

export function withoutNoise(line: string): string {
  return line.replace(LEADING_NOISE, '');
}

export function isComment(line: string): boolean {
  return COMMENT.test(line);
}

export function isHeader(line: string): boolean {
  return HEADER.test(line);
}

export function isDamagedHeader(line: string): boolean {
  return DAMAGED_HEADER.test(line);
}

/** FHS, BHS, BTS or FTS. */
export function isEnvelope(line: string, fieldSeparator = '|'): boolean {
  if (!BATCH_TRAILER.test(line)) return BATCH_HEADER.test(line);
  return line[3] === '|' || line[3] === fieldSeparator || line.trimEnd().length === 3;
}

/** Whether a header within this line starts a message. Comments and errors only quote one. */
export function mayHideHeader(line: string): boolean {
  return !isComment(line) && !/^(?:ERR|MSA)/.test(line);
}

/**
 * The id of the segment on this line, if it is one. An id in lower case, or with no fields, must
 * be one that the standard knows: `and|||F` is the rest of a broken field.
 */
export function segmentIdOf(line: string, fieldSeparator: string): string | undefined {
  const sent = line.slice(0, 3);
  const id = sent.toUpperCase();
  if (!SEGMENT_ID.test(id)) return undefined;
  const hasFields = line[3] === fieldSeparator;
  if (hasFields && (sent === id || id.startsWith('Z'))) return id;
  return (hasFields || line.trimEnd() === sent) && fieldCountOf(id) !== undefined ? id : undefined;
}
