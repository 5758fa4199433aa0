/** Explanations for people: aligned columns, a line for each value. */
import { basename } from 'node:path';
import { describeLocation, type Location } from '../common/problem.js';
import type {
  ExplainedElement,
  Explanation,
  Field,
  IdleRow,
} from '../mapping/explain/explanation.js';
import type { CountedField, Summary } from '../mapping/explain/survey.js';
import type { Origin } from '../mapping/tables/node.js';
import { plural } from './plural.js';
import { printable } from './printable.js';

/** A line of its own, or the cells of a line in columns. */
type Line = string | readonly string[];
type Cite = (origin: Origin) => string;

const LONGEST_VALUE = 46;
/** One long cell overflows, and does not push the column out for every other line. */
const WIDEST_COLUMN = 48;
const MOST_FIELDS = 3;
const LEDGER_ONLY = 'Read only to tell the order or the patient, and in no resource';
const IDLE_ROWS = 'Rows of your tables that gave nothing';

/** One message's explanation: each element with its field and row, then what was not read. */
export function explanationText(explanation: Explanation, where: Location): string {
  const { type, controlId, release, resources } = explanation;
  const files = filesOf(explanation);
  const cite: Cite = ({ file, line }) => `${files.get(file)}:${line}`;
  const written = resources.flatMap((resource): Line[] => [
    '',
    `${resource.type}/${resource.id}`,
    ...resource.elements.flatMap((element) => elementLines(element, cite)),
  ]);
  const tables = [...files].filter(([file, short]) => file !== short).map(([file]) => `  ${file}`);
  return [
    aligned([`${describeLocation(where)}: ${type} ${controlId} as ${release}`, ...written]),
    tables.length > 0 ? aligned(['Tables', ...tables]) : '',
    aligned(unreadLines(explanation)),
    ...section(
      LEDGER_ONLY,
      explanation.ledgerOnly.map(({ path, name, text }) => [path, name, shortened(text)]),
    ),
    ...section(IDLE_ROWS, explanation.idleRows.flatMap(idleRowLines)),
    '',
  ].join('\n');
}

/** The summary of many messages: unread fields, idle rows and the count of unmapped codes. */
export function summaryText(summary: Summary): string {
  const { messages, unread, ledgerOnly, idleRows, unmappedCodes } = summary;
  const all = `${messages} ${plural(messages, 'message')}`;
  const codes = `Local codes with no standard one: ${unmappedCodes.length}. To list them, add --codes.\n`;
  return [
    ...(unread.length === 0 ? [`No field was left unread in ${all}.\n`] : []),
    ...section(`Not read by any row, in ${all}`, countedLines(unread)),
    ...section(LEDGER_ONLY, countedLines(ledgerOnly)),
    ...section(`${IDLE_ROWS} for any message`, idleRows.flatMap(idleRowLines)),
    ...(unmappedCodes.length > 0 ? [codes] : []),
  ].join('\n');
}

/** A heading and its lines; nothing if there are no lines. */
function section(heading: string, lines: readonly Line[]): string[] {
  return lines.length === 0 ? [] : [aligned([heading, ...lines])];
}

function countedLines(fields: readonly CountedField[]): Line[] {
  if (fields.length === 0) return [];
  const rows = fields.map(({ field, name, messages, example }) => [
    field,
    name,
    String(messages).padStart('Messages'.length),
    shortened(example.text),
    describeLocation(example),
  ]);
  return ['', ['Field', 'Name', 'Messages', 'Example', 'Found in'], ...rows];
}

function idleRowLines({ file, line, key, reason }: IdleRow): Line[] {
  return [`  ${file}:${line}  ${key}`, `    ${reason}`];
}

function elementLines(element: ExplainedElement, cite: Cite): Line[] {
  const { label, value, rows, rule, fields } = element;
  const places = [...new Set([...rows.slice(0, 1), ...rows.slice(-1)].map(cite))];
  const line = [label, shortened(value), sourceOf(element), places.join(' › ')];
  if (rule === undefined) return [line];
  const seen = listed(fields, ({ path, text }) => `${path} is ${shortened(text)}`);
  const verdict = `${rule.condition}: ${rule.result} (${cite(rule)})`;
  return [line, `    by the rule ${verdict}${seen && `; ${seen}`}`];
}

function sourceOf({ source, fields, variable }: ExplainedElement): string {
  if (source === 'absent') return '(not sent)';
  if (source === 'rule') return '(rule)';
  const paths = listed(fields, ({ path }) => path);
  if (source === 'fixed') return paths ? `(if ${paths})` : '(fixed)';
  return paths || (variable ?? (source === 'link' ? '(link)' : '(implied)'));
}

function listed(fields: readonly Field[], show: (field: Field) => string): string {
  const shown = fields.slice(0, MOST_FIELDS).map(show).join(', ');
  return fields.length > MOST_FIELDS ? `${shown} and ${fields.length - MOST_FIELDS} more` : shown;
}

function unreadLines({ unread }: Explanation): Line[] {
  if (unread.length === 0) return ['Every filled field was read.'];
  const lines = unread.flatMap(({ segment, segmentIndex, whole, fields }): Line[] => [
    ...(whole ? [[segment, `(all of segment ${segmentIndex + 1})`]] : []),
    ...fields.map(({ path, name, text }) => [whole ? `  ${path}` : path, name, shortened(text)]),
  ]);
  return ['Not read by any row', ...lines];
}

/** Each file that is cited, with its bare name where no other has the same. */
function filesOf({ resources }: Explanation): Map<string, string> {
  const origins = resources
    .flatMap(({ elements }) => elements)
    .flatMap(({ rows, rule }): readonly Origin[] => (rule ? [...rows, rule] : rows));
  const files = [...new Set(origins.map(({ file }) => file))].sort();
  const isAlone = (file: string): boolean =>
    files.every((other) => other === file || basename(other) !== basename(file));
  return new Map(files.map((file) => [file, isAlone(file) ? basename(file) : file]));
}

function shortened(text: string): string {
  const start = [...text.slice(0, 2 * LONGEST_VALUE + 1)];
  const cut = start.length > LONGEST_VALUE ? [...start.slice(0, LONGEST_VALUE - 1), '…'] : start;
  return cut.join('').replaceAll('\n', '⏎');
}

/** Sets the cells in columns, and replaces control characters. */
function aligned(lines: readonly Line[]): string {
  const widths: number[] = [];
  for (const cells of lines) {
    if (typeof cells === 'string') continue;
    for (const [n, { length }] of cells.entries()) {
      widths[n] = Math.max(widths[n] ?? 0, Math.min(length, WIDEST_COLUMN));
    }
  }
  const textOf = (line: Line): string => {
    if (typeof line === 'string') return line;
    let [text, start] = ['', 2];
    for (const [n, cell] of line.entries()) {
      text = `${text}  `.padEnd(start) + cell;
      start += (widths[n] ?? 0) + 2;
    }
    return text.trimEnd();
  };
  return lines.map((line) => `${printable(textOf(line))}\n`).join('');
}
