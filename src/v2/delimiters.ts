import { BridgeError, quote } from '../common/problem.js';

/** The characters that MSH-1 and MSH-2 declare. */
export interface Delimiters {
  readonly field: string;
  readonly component: string;
  readonly repetition: string;
  readonly escape: string;
  /** `NO_DELIMITER` where MSH-2 declares none. */
  readonly subcomponent: string;
  /** MSH-2 as sent. A fifth character marks truncation (from 2.7). */
  readonly encodingCharacters: string;
}

/** The delimiters that HL7 recommends: `|^~\&`. */
export const STANDARD_DELIMITERS: Delimiters = {
  field: '|',
  component: '^',
  repetition: '~',
  escape: '\\',
  subcomponent: '&',
  encodingCharacters: '^~\\&',
};

/**
 * Stands for a missing subcomponent separator. It is a Unicode noncharacter, so nothing is split on
 * it and `&` stays text.
 */
export const NO_DELIMITER = '\uffff';

const PUNCTUATION = /^[^\p{L}\p{N}\s\p{Surrogate}\uffff]+$/u;

/** The delimiters that an MSH, FHS or BHS segment declares. */
export function readDelimiters(header: string): Delimiters {
  if (header.startsWith('|^~\\&|', 3)) return STANDARD_DELIMITERS;
  const field = header.charAt(3);
  if (!PUNCTUATION.test(field)) {
    const reason = `${quote(field)} cannot be the field separator; a header starts MSH|^~\\&|`;
    throw new BridgeError(102, reason, { segment: 'MSH', field: 1 });
  }
  const encodingCharacters = piece(header, field, 2);
  if (!areEncodingCharacters(encodingCharacters)) {
    const found = quote(encodingCharacters);
    const reason = `the encoding characters are ${found}, not three to five different marks such as ^~\\&`;
    throw new BridgeError(102, reason, { segment: 'MSH', field: 2 });
  }
  // "^~&" has lost its backslash on the way: nobody escapes with an ampersand.
  const marks = encodingCharacters === '^~&' && field !== '\\' ? '^~\\&' : encodingCharacters;
  return {
    field,
    component: marks.charAt(0),
    repetition: marks.charAt(1),
    escape: marks.charAt(2),
    subcomponent: marks[3] ?? NO_DELIMITER,
    encodingCharacters,
  };
}

function areEncodingCharacters(marks: string): boolean {
  if (marks.length < 3 || marks.length > 5) return false;
  return PUNCTUATION.test(marks) && new Set(marks).size === marks.length;
}

/** The nth part of `raw`, counted from 1, or '' if there are fewer. */
export function piece(raw: string, separator: string, n: number): string {
  let start = 0;
  for (let passed = 1; passed < n; passed++) {
    start = raw.indexOf(separator, start) + 1;
    if (start === 0) return '';
  }
  const end = raw.indexOf(separator, start);
  return end === -1 ? raw.slice(start) : raw.slice(start, end);
}
