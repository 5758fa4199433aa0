// Lines inside a message that are not segments: the rest of a field that had a line break in it,
// or somebody's remark.
import { quote, type Warn } from '../common/problem.js';
import { escapeText } from './escape.js';
import { isComment, withoutNoise } from './lines.js';
import { Segment } from './message.js';
import { TextBuilder } from './text-builder.js';

const LINE = /([^\r\n]*)(\r\n|\r|\n|$)/y;
const MESSAGE_TYPE = /\b[A-Z]{3}\^[A-Z]\d\d\b/;
const TEXT_TYPES = new Set(['TX', 'FT', 'ST', 'CF', '']);
/**
 * A stricter test for a comment, inside text fields: in a report `#1` may be a list item, and in
 * Base64 `//` is data.
 */
const COMMENT_AMID_TEXT = /^(?:#+|\/\/|\/\*+)(?: |$|[A-Z][A-Z0-9]{2}\|)/;

interface StrayLines {
  /** From the end of the segment's own line to the end of the last stray one. */
  readonly text: string;
  /** No segment follows, so they may be the title of the next message. */
  readonly areLast: boolean;
  readonly segmentsEndInCr: boolean;
}

type FieldKind = 'text' | 'data' | 'other';

interface LineContext {
  /** The field that is open where the line starts. */
  readonly kind: FieldKind;
  /** This line or a later one has a field separator. */
  readonly hasFields: boolean;
  /** No blank line and no remark comes before it. */
  readonly isAdjacent: boolean;
  /** It follows LF, in a message whose segments end in CR. */
  readonly isBareLf: boolean;
  readonly mayBeTitle: boolean;
}

/** The segment with the lines that belong to it joined on. The others are reported. */
export function joinStrayLines(segment: Segment, strays: StrayLines, warn: Warn): Segment {
  const { id, occurrence, delimiters } = segment;
  const lineBreak = escapeText('\n', delimiters);
  const lastSeparator = lastFieldSeparator(strays.text, delimiters.field);
  const valueType = id === 'OBX' ? segment.field(2).toUpperCase() : '';
  const text = new TextBuilder();
  let field = segment.fieldCount;
  let joinedAt: number | undefined;
  let skipped: string | undefined;
  let previous = segment.text;
  let breaks = 0;
  let isBareLf = false;

  for (const { line, start, ending } of linesOf(strays.text)) {
    const content = withoutNoise(line);
    const kind = kindOfField(id, field, valueType);
    const isCommentLine = kind === 'other' ? isComment(content) : COMMENT_AMID_TEXT.test(content);
    if (content !== '' && !isCommentLine) {
      const isAdjacent = breaks === 1 && skipped === undefined;
      const hasFields = start <= lastSeparator;
      const context = { kind, hasFields, isAdjacent, isBareLf, mayBeTitle: strays.areLast };
      if (continuesField(line, context, delimiters.component)) {
        // In text the break is the author's. Elsewhere an editor wrapped the line, unless the
        // break differs from those that end the segments.
        const isIntended = kind === 'text' || (kind === 'other' && isBareLf);
        if (isIntended) text.add(lineBreak.repeat(breaks));
        else if (kind === 'other' && isBetweenWords(previous, line)) text.add(' ');
        text.add(line);
        previous = line;
        joinedAt ??= field;
        field += countOf(delimiters.field, line);
        breaks = 0;
      } else skipped ??= content;
    }
    if (!isCommentLine) breaks++;
    isBareLf = strays.segmentsEndInCr && ending === '\n';
  }

  if (skipped !== undefined) {
    const reason = `the text after this segment is not a segment and was left out: ${quote(skipped)}`;
    warn({ code: 100, reason, location: { segment: id, occurrence } });
  }
  if (joinedAt === undefined) return segment;
  const reason = 'a line break inside the field; the lines were joined';
  warn({ code: 102, reason, location: { segment: id, occurrence, field: joinedAt } });
  return new Segment(id, occurrence, segment.text + text.toString(), delimiters);
}

function continuesField(line: string, context: LineContext, componentSeparator: string): boolean {
  const { kind, hasFields, isAdjacent, isBareLf, mayBeTitle } = context;
  if (kind !== 'other') return hasFields || isAdjacent || isBareLf || !mayBeTitle;
  if (!mayBeTitle) return hasFields || isAdjacent;
  if (!isAdjacent || MESSAGE_TYPE.test(line)) return false;
  return hasFields || isBareLf || line.includes(componentSeparator);
}

function* linesOf(text: string): Generator<{ line: string; start: number; ending: string }> {
  for (let start = 0; start < text.length;) {
    LINE.lastIndex = start;
    const [whole = '', line = '', ending = ''] = LINE.exec(text) ?? [];
    yield { line, start, ending };
    start += whole.length;
  }
}

/** Where the last line starts that has more fields of the segment; all before it belongs too. */
function lastFieldSeparator(text: string, separator: string): number {
  let last = -1;
  for (const { line, start } of linesOf(text)) {
    if (line.includes(separator) && !COMMENT_AMID_TEXT.test(withoutNoise(line))) last = start;
  }
  return last;
}

/** Prose is wrapped at a space, which goes. A code or a number is cut anywhere. */
function isBetweenWords(before: string, after: string): boolean {
  return / [\p{L},.]+$/u.test(before.slice(-40)) && /^\p{L}/u.test(after);
}

function kindOfField(id: string, field: number, valueType: string): FieldKind {
  if (id === 'NTE' && field === 3) return 'text';
  if (id !== 'OBX' || field !== 5) return 'other';
  if (valueType === 'ED') return 'data';
  return TEXT_TYPES.has(valueType) ? 'text' : 'other';
}

function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at !== -1; at = text.indexOf(character, at + 1)) count++;
  return count;
}
