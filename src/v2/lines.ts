// Classifies the lines of a file. Saved files hold comments, titles and framing bytes besides segments.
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

/** How nearly every MSH starts. An MSH in the middle of a line is recognised by this. */
export const USUAL_HEADER = 'MSH|^~\\&';

/** A line without its leading indentation, framing bytes and byte-order mark. */
export function withoutNoise(line: string): string {
  return line.replace(LEADING_NOISE, '');
}

/** Whether a line is a comment that a person or a tool added: `#`, `//`, `/*` or `*`. */
export function isComment(line: string): boolean {
  return COMMENT.test(line);
}

/** Whether a line is an MSH segment. */
export function isHeader(line: string): boolean {
  return HEADER.test(line);
}

/** Whether a line looks like an MSH with a damaged segment id. */
export function isDamagedHeader(line: string): boolean {
  return DAMAGED_HEADER.test(line);
}

/** Whether a line is an FHS, BHS, BTS or FTS segment. */
export function isEnvelope(line: string, fieldSeparator = '|'): boolean {
  if (!BATCH_TRAILER.test(line)) return BATCH_HEADER.test(line);
  return line[3] === '|' || line[3] === fieldSeparator || line.trimEnd().length === 3;
}

/**
 * Whether an MSH in the middle of this line starts a message. In a comment, an ERR or an MSA it is
 * only quoted.
 */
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
