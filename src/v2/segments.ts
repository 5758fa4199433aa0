// Cuts the text of one pipe-delimited message into segments.
import { interned } from '../common/interned.js';
import { BridgeError, quote, type Warn } from '../common/problem.js';
import { readDelimiters, type Delimiters } from './delimiters.js';
import {
  isComment,
  isDamagedHeader,
  isEnvelope,
  isHeader,
  mayHideHeader,
  segmentIdOf,
  USUAL_HEADER,
  withoutNoise,
} from './lines.js';
import { Segment } from './message.js';
import { tooManySegments } from './refusals.js';
import { joinStrayLines } from './stray-lines.js';

const ENVELOPE_IDS = new Set(['FHS', 'BHS', 'BTS', 'FTS']);

/** Steps through lines that end in CR, LF or both, passing over empty ones. */
class Lines {
  start = 0;
  end = -1;
  private nextCr = -1;
  private nextLf = -1;

  constructor(readonly text: string) {}

  next(): string | undefined {
    const { text } = this;
    do {
      this.start = this.end + 1;
      if (this.start >= text.length) return undefined;
      if (this.nextCr < this.start) this.nextCr = this.find('\r');
      if (this.nextLf < this.start) this.nextLf = this.find('\n');
      this.end = Math.min(this.nextCr, this.nextLf);
    } while (this.end === this.start);
    return text.slice(this.start, this.end);
  }

  private find(character: string): number {
    const at = this.text.indexOf(character, this.start);
    return at === -1 ? this.text.length : at;
  }
}

/** The first MSH line, whatever comes before it. */
export function findHeader(text: string): string | undefined {
  const lines = new Lines(text);
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    const header = headerIn(line);
    if (header !== undefined) return header;
  }
  return undefined;
}

function headerIn(line: string): string | undefined {
  if (line.startsWith('MSH|')) return line;
  const content = withoutNoise(line);
  if (isHeader(content)) return content;
  const at = mayHideHeader(content) ? content.indexOf(USUAL_HEADER) : -1;
  return at === -1 ? undefined : content.slice(at);
}

/**
 * Cuts a message into segments, and joins the lines of a field that was broken over several.
 * @throws BridgeError if it has no MSH, a second MSH, or more than `limit` segments.
 */
export function readSegments(text: string, limit: number, warn: Warn): [Segment, ...Segment[]] {
  const lines = new Lines(withoutTrailingNoise(text));
  const headerText = skipToHeader(lines);
  const delimiters = readDelimiters(headerText);
  const segments: [Segment, ...Segment[]] = [new Segment('MSH', 1, headerText, delimiters)];
  const segmentsEndInCr = text[lines.end] === '\r';
  const occurrences = new Map<string, number>();
  refuseHiddenHeader(lines.text, lines.end - headerText.length + 1);

  let segmentEnd = lines.end;
  let strayEnd = 0;
  const attachStrayLines = (areLast: boolean): void => {
    const previous = segments.pop() ?? segments[0];
    const strays = { text: text.slice(segmentEnd, strayEnd), areLast, segmentsEndInCr };
    segments.push(joinStrayLines(previous, strays, warn));
  };

  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    let id = usualId(line, delimiters);
    if (id === undefined) {
      line = withoutNoise(line);
      if (isHeader(line) || isDamagedHeader(line)) throw secondMessage();
      id = segmentIdOf(line, delimiters.field);
      if (id === undefined) {
        strayEnd = lines.end;
        continue;
      }
      learnId(id);
    }
    if (strayEnd > segmentEnd) attachStrayLines(false);
    segmentEnd = lines.end;
    if (ENVELOPE_IDS.has(id)) continue;
    if (segments.length >= limit) throw tooManySegments(limit);
    const occurrence = (occurrences.get(id) ?? 0) + 1;
    occurrences.set(id, occurrence);
    segments.push(new Segment(id, occurrence, line, delimiters));
  }
  if (strayEnd > segmentEnd) attachStrayLines(true);
  return segments;
}

/**
 * The segment ids seen so far, by their character codes. With it, a usual line needs no new string
 * and no regular expression.
 */
const knownIds = new Map<number, string>();

function idKey(line: string): number {
  const [a, b, c] = [line.charCodeAt(0), line.charCodeAt(1), line.charCodeAt(2)];
  return (a | b | c) < 0x80 ? (a << 14) | (b << 7) | c : -1;
}

function learnId(id: string): void {
  knownIds.set(idKey(id), interned(id));
}

function usualId(line: string, delimiters: Delimiters): string | undefined {
  if (line[3] !== delimiters.field || line[4] === '^') return undefined;
  return knownIds.get(idKey(line));
}

/**
 * Returns the MSH line. A title, comments and batch headers before it are skipped; any other
 * segment is an error.
 */
function skipToHeader(lines: Lines): string {
  let first: string | undefined;
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    const header = headerIn(line);
    if (header !== undefined) return header;
    const content = withoutNoise(line);
    if (content === '' || isComment(content) || isEnvelope(content)) continue;
    if (content.startsWith('ARV|')) continue;
    if (isDamagedHeader(content) || segmentIdOf(content, '|') !== undefined)
      throw noHeader(content);
    first ??= content;
  }
  throw noHeader(first);
}

function noHeader(found: string | undefined): BridgeError {
  const instead = found === undefined ? 'is empty' : `starts with ${quote(found)}`;
  return new BridgeError(100, `a message starts with an MSH segment, but this ${instead}`);
}

function secondMessage(): BridgeError {
  const reason = 'a second message starts inside this one; send one at a time';
  return new BridgeError(100, reason, { segment: 'MSH', occurrence: 2 });
}

/** Whether `readSegments` threw this because it met a second MSH. */
export function isSecondMessage(error: unknown): boolean {
  const location = error instanceof BridgeError ? error.location : {};
  return location.segment === 'MSH' && location.occurrence === 2;
}

/**
 * Refuses an MSH in the middle of a line. Two messages read as one would put the second one's
 * results on the first one's patient.
 */
function refuseHiddenHeader(text: string, from: number): void {
  if (!text.includes(USUAL_HEADER, from)) return;
  const lines = new Lines(text.slice(from));
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    if (line.includes(USUAL_HEADER) && mayHideHeader(withoutNoise(line))) throw secondMessage();
  }
}

/** The text without a final MLLP end byte, DOS end-of-file byte or zero padding. */
function withoutTrailingNoise(text: string): string {
  let end = text.length;
  while (end > 0 && '\r\n\x1c\x1a\0'.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}
