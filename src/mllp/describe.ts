/** Describes a peer's reply in words, for `orderbridge send`. */
import { describeLocation } from '../common/problem.js';
import { piece } from '../v2/delimiters.js';
import { unescapeText } from '../v2/escape.js';
import type { Message, Segment } from '../v2/message.js';
import type { Reply } from './reply.js';

/** HL7 table 0008. */
const MEANINGS: Readonly<Record<string, string>> = {
  AA: 'accepted',
  AE: 'error',
  AR: 'rejected',
  CA: 'committed',
  CE: 'commit error',
  CR: 'commit rejected',
};

/** HL7 table 0516. */
const SEVERITIES: Readonly<Record<string, string>> = { W: 'warning', I: 'note' };

/** MSA-1 with its meaning, such as `AE error`. */
export function describeCode({ code }: Reply): string {
  return `${code} ${MEANINGS[code] ?? 'is not an acknowledgement code'}`;
}

/** A line for each ERR, as `error at ORC[2]-1: the cause (101 Required field missing)`. */
export function describeErrors({ message }: Reply): string[] {
  if (message === undefined) return [];
  const lines = message.all('ERR').flatMap((err) => linesOf(err, message));
  const text = message.get('MSA-3');
  // MSA-3 is often the first cause again, cut short. Some senders put the cause nowhere else.
  const isRepeated = lines.some((line) => line.includes(text.replace(/\.{3}$/, '')));
  return text === '' || isRepeated ? lines : [text, ...lines];
}

/** The segments, one a line. */
export function describeSegments({ message, bytes }: Reply): string[] {
  if (message !== undefined) return message.segments.map((segment) => segment.text);
  return [Buffer.from(bytes).toString()];
}

function linesOf(err: Segment, message: Message): string[] {
  const { component, subcomponent, repetition } = message.delimiters;
  const plain = (raw: string): string => unescapeText(raw, message.delimiters, message.charset);
  const parts = (raw: string, separator: string): string[] => raw.split(separator).map(plain);
  if ([2, 3, 7, 8].some((n) => err.field(n) !== '')) {
    const place = parts(piece(err.field(2), repetition, 1), component);
    const cause = plain(err.field(8) || err.field(7));
    return [lineOf(SEVERITIES[err.field(4)], place, parts(err.field(3), component), cause)];
  }
  // Up to 2.4 everything is in ERR-1, which repeats: segment ^ occurrence ^ field ^ code.
  const errors = err.field(1).split(repetition).filter(Boolean);
  return errors.map((raw) => {
    const code = parts(piece(raw, component, 4), subcomponent);
    return lineOf(undefined, parts(raw, component).slice(0, 3), code, code[4] ?? '');
  });
}

function lineOf(
  severity: string | undefined,
  [segment, occurrence, field, , component]: string[],
  code: string[],
  cause: string,
): string {
  const place = describeLocation({
    segment: segment || undefined,
    occurrence: Number(occurrence) || undefined,
    field: Number(field) || undefined,
    component: Number(component) || undefined,
  });
  const coded = code.slice(0, 2).join(' ').trim();
  const what = cause && coded ? `${cause} (${coded})` : cause || coded;
  return `${severity ?? 'error'}${place && ` at ${place}`}: ${what}`;
}
