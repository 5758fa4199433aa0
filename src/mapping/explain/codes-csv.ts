/** Writes unmapped codes as a CSV file that an analyst fills in and saves as `local-codes.csv`. */
import type { CountedCode } from './survey.js';

/** The last three are left empty. tables/csv.ts reads them, and the two that start with "Local". */
const HEADINGS = [
  ...['Sending application', 'Sending facility', 'Count', 'Fields'],
  ...['Local code', 'Local system', 'Text', 'System', 'Code', 'Display'],
];
/** Without it, Excel reads a CSV file in the computer's own code page. */
const BYTE_ORDER_MARK = '\ufeff';
/** Excel takes no longer text inside a formula. */
const MAX_LITERAL_LENGTH = 250;
/** Text that starts with a letter stays text, except for dates such as MAR1 and truth values. */
const STAYS_TEXT =
  /^(?!(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W_]*\d|(?:true|false)$)\p{L}/iu;

/** The text of the file, with a row for each code of each sender. */
export function codesCsv(codes: readonly CountedCode[]): string {
  const rows = codes.map(({ application, facility, count, fields, code, system, text }) => [
    ...[application, facility].map(textCell),
    count,
    ...[fields.join(' '), code, system, text, '', '', ''].map(textCell),
  ]);
  return BYTE_ORDER_MARK + [HEADINGS, ...rows].map((cells) => `${cells.join(',')}\r\n`).join('');
}

/**
 * A spreadsheet would make a number of 007, a date of 4-1 and a formula of =A1. Written as `="007"`,
 * each is shown as it was sent.
 */
function textCell(sent: string): string {
  const text = sent.replace(/[\s\p{Cc}]+/gu, ' ').trim();
  const cell = text === '' || STAYS_TEXT.test(text) ? text : `=${quoted(shortened(text))}`;
  // In many countries a spreadsheet parts cells at semicolons, also in a file with commas.
  return /[",;|]/.test(cell) ? quoted(cell) : cell;
}

function shortened(text: string): string {
  return text.length > MAX_LITERAL_LENGTH ? `${text.slice(0, MAX_LITERAL_LENGTH)}…` : text;
}

function quoted(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}
