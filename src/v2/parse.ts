import { DEFAULT_LIMITS, type Limits } from '../common/limits.js';
import { BridgeError, type Problem, type Warn } from '../common/problem.js';
import { findCharset, isWide, requireCharset } from './charset.js';
import { joinContinuations } from './continuation.js';
import { asBuffer, decodeMessage, mainLabel, readSignature, type Decoded } from './decode.js';
import { piece, readDelimiters, STANDARD_DELIMITERS } from './delimiters.js';
import { Message, Segment } from './message.js';
import { tooLarge } from './refusals.js';
import { findHeader, isSecondMessage, readSegments } from './segments.js';
import { TextBuilder } from './text-builder.js';
import { isXml, readXml, XML_SNIFF_LENGTH } from './xml.js';

/** The options of `parse`. */
export interface ParseOptions {
  /** Overrides the byte-order mark and MSH-18. */
  readonly charset?: string | undefined;
  readonly limits?: Partial<Limits> | undefined;
}

const MAX_WARNINGS = 100;
const PEEK_BYTES = 64 * 1024;

/**
 * Reads one message, pipe-delimited or v2.xml. ADD segments are joined on, and so are fragments
 * that follow one another in the input.
 * @throws BridgeError, and nothing else.
 */
export function parse(input: string | Uint8Array, options: ParseOptions = {}): Message {
  const limits = options.limits ? { ...DEFAULT_LIMITS, ...options.limits } : DEFAULT_LIMITS;
  if (isLarger(input, limits.messageBytes)) throw tooLarge(limits.messageBytes);
  // Continuation is rare, so the input is read as it stands first.
  try {
    const message = read(input, options.charset, limits);
    if (!message.segments.some(({ id }) => id === 'ADD')) return message;
  } catch (error) {
    if (!isSecondMessage(error)) throw error;
  }
  if (typeof input !== 'string' && isNarrowPipes(input)) {
    // Joined before decoding, because a sender that counts bytes may cut a character in half.
    const joined = joinContinuations(asBuffer(input).toString('latin1'));
    return read(Buffer.from(joined, 'latin1'), options.charset, limits);
  }
  const { text, charset } = decode(input, options.charset, () => {});
  return read(joinContinuations(isXml(text) ? fromXml(text, limits) : text), charset, limits);
}

/** Whether the bytes are pipe-delimited v2 in which each ASCII character is one byte. */
export function isNarrowPipes(bytes: Uint8Array): boolean {
  const signature = readSignature(bytes);
  if (signature !== undefined && isWide(signature.charset)) return false;
  return !isXml(asBuffer(bytes).toString('latin1', signature?.markLength, XML_SNIFF_LENGTH));
}

function read(input: string | Uint8Array, chosen: string | undefined, limits: Limits): Message {
  const warnings: Problem[] = [];
  const warn: Warn = (problem) => {
    if (warnings.length < MAX_WARNINGS) warnings.push(problem);
  };
  const { text, charset } = decode(input, chosen, warn);
  const segments = readSegments(isXml(text) ? fromXml(text, limits) : text, limits.segments, warn);
  return new Message(segments, charset ?? labelledCharset(segments[0]), warnings);
}

/**
 * Reads only the MSH, so that a message that is broken, too large or cut short can still be
 * answered.
 */
export function peekHeader(
  input: string | Uint8Array,
  options: ParseOptions = {},
): Message | undefined {
  const start =
    typeof input === 'string' ? input.slice(0, PEEK_BYTES) : input.subarray(0, PEEK_BYTES);
  const chosen = options.charset === undefined ? undefined : findCharset(options.charset);
  const { text, charset } = decode(start, chosen, () => {});
  const line = isXml(text) ? findXmlHeader(text) : findHeader(text);
  const header = line === undefined ? undefined : repairHeader(line);
  return header && new Message([header], charset ?? labelledCharset(header), []);
}

function isLarger(input: string | Uint8Array, limit: number): boolean {
  if (input.length > limit) return true;
  return typeof input === 'string' && input.length * 3 > limit && Buffer.byteLength(input) > limit;
}

function decode(
  input: string | Uint8Array,
  chosen: string | undefined,
  warn: Warn,
): Decoded | { text: string; charset: undefined } {
  if (typeof input !== 'string') return decodeMessage(input, chosen, warn);
  if (chosen === undefined) return { text: input, charset: undefined };
  return { text: input, charset: requireCharset(chosen) };
}

/**
 * The character set that MSH-18 names. A string needs no decoding, but its `\X..\` escapes and its
 * reply use this set.
 */
function labelledCharset(header: Segment): string {
  const label = mainLabel(header.field(18), header.delimiters.repetition);
  const charset = label === '' ? undefined : findCharset(label);
  return charset === undefined || isWide(charset) ? 'utf-8' : charset;
}

function fromXml(xml: string, limits: Limits): string {
  const text = new TextBuilder();
  readXml(xml, limits, (segment) => text.add(`${segment}\r`));
  const pipes = text.toString();
  if (pipes === '') throw new BridgeError(100, 'this XML is not v2.xml: it has no MSH element');
  return pipes;
}

function findXmlHeader(xml: string): string | undefined {
  let header: string | undefined;
  try {
    readXml(xml, DEFAULT_LIMITS, (segment) => {
      if (segment.startsWith('MSH')) header ??= segment;
    });
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
  }
  return header;
}

/**
 * Reads an MSH line. If only MSH-2 is wrong, the other fields are read with the usual delimiters.
 */
function repairHeader(line: string): Segment | undefined {
  try {
    return new Segment('MSH', 1, line, readDelimiters(line));
  } catch {
    if (line[3] !== '|') return undefined;
    const rest = line.slice(4 + piece(line, '|', 2).length);
    return new Segment('MSH', 1, `MSH|^~\\&${rest}`, STANDARD_DELIMITERS);
  }
}
