/** Reads a table of codes from CSV, as a spreadsheet saves it. */
import { createRequire } from 'node:module';
import type * as CsvParse from 'csv-parse/sync';
import { quote } from '../../common/problem.js';
import { fail, type Entries, type Node, type Origin } from './node.js';

/** The headings of each column, in lower case with no spaces. The first that is there counts. */
const HEADINGS = {
  code: ['localcode', 'sourcecode', 'v2code', 'code'],
  codeSystem: ['localsystem', 'sourcesystem', 'v2system'],
  value: ['value', 'standardcode', 'targetcode', 'fhircode', 'code'],
  system: ['standardsystem', 'targetsystem', 'fhirsystem', 'system'],
  display: ['standarddisplay', 'targetdisplay', 'fhirdisplay', 'display'],
};
type Column = keyof typeof HEADINGS;
type Columns = ReadonlyMap<Column, number>;

interface CsvRecord extends Origin {
  readonly cells: readonly string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
/** A v2 name, an OID or a URI. "SNOMED CT" would pass for a local system of that name. */
const SYSTEM = /^(?:\w+|\d(?:\.\d+)+|[a-z]+:\S+)$/;
/** What a spreadsheet makes of a long number, and of a LOINC code that it takes for a date. */
const MANGLED =
  /^(?:\d(?:[.,]\d+)?E\+\d+|\d\d?\/\d\d?\/\d{4}|\d\d\.\d\d\.\d{4}|\d{4}-\d\d-\d\d|(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)-\d\d)$/;

/** Reads a CSV file as one table of codes, named `table`. */
export function parseCsv(text: string, file: string, table: string): Entries {
  const { delimiter, columns, header } = findHeader(text, file);
  const codes = new Map<string, Node>();
  const byUpperCase = new Map<string, Node>();
  for (const record of recordsOf(text, file, delimiter, header.line + 1)) {
    const row = rowOf(record, columns, header);
    if (row === undefined) continue;
    const [code, node] = row;
    const earlier = byUpperCase.get(code.toUpperCase());
    if (earlier === undefined) codes.set(code, node);
    else if (earlier.value !== node.value) {
      fail(record, `${quote(code)} has another value on line ${earlier.line}; keep one of them`);
    }
    byUpperCase.set(code.toUpperCase(), earlier ?? node);
  }
  const at = { file, line: header.line };
  return new Map([[table, { ...at, value: new Map([['codes', { ...at, value: codes }]]) }]]);
}

/** A title or a `sep=` line may come first. The delimiter is the one that gives the headings. */
function findHeader(
  text: string,
  file: string,
): { delimiter: string; columns: Columns; header: CsvRecord } {
  const declared = /^"?sep=(.)/i.exec(text)?.[1];
  for (const [index, line] of text.split('\n').entries()) {
    for (const delimiter of declared === undefined ? DELIMITERS : [declared, ...DELIMITERS]) {
      const cells = line.split(delimiter);
      const columns = columnsOf(cells);
      if (!columns.has('code') || !columns.has('value')) continue;
      return { delimiter, columns, header: { file, line: index + 1, cells } };
    }
  }
  const remedy = 'head them "code" and "value", or "local code", "system", "code" and "display"';
  return fail({ file, line: 1 }, `no line names the columns: ${remedy}`);
}

function columnsOf(cells: readonly string[]): Columns {
  const headings = cells.map((cell) => cell.toLowerCase().replace(/[^a-z0-9]/g, ''));
  const columns = new Map<Column, number>();
  for (const [column, names] of Object.entries(HEADINGS)) {
    const index = names.map((name) => headings.indexOf(name)).find((each) => each >= 0);
    if (index === undefined) continue;
    columns.set(column as Column, index);
    headings[index] = '';
  }
  return columns;
}

function recordsOf(text: string, file: string, delimiter: string, from: number): CsvRecord[] {
  // Most runs have no CSV to read, and need not load the parser.
  const csv = createRequire(import.meta.url)('csv-parse/sync') as typeof CsvParse;
  const records: CsvRecord[] = [];
  let line = from;
  try {
    csv.parse(
      text
        .split('\n')
        .slice(from - 1)
        .join('\n'),
      {
        delimiter,
        record_delimiter: '\n',
        relax_column_count: true,
        relax_quotes: true,
        ltrim: true,
        on_record: (cells, { lines }) => {
          records.push({ file, line, cells: cells.map(cleaned) });
          line = from + lines;
          return null;
        },
      },
    );
  } catch (error) {
    if (!(error instanceof csv.CsvError)) throw error;
    fail({ file, line }, 'a quote opens here and is never closed; inside quotes, write " as ""');
  }
  return records;
}

/** `="007"` and `'007` are how people make a spreadsheet keep leading zeros. */
function cleaned(cell: string): string {
  const text = cell.replace(/\s+/g, ' ').trim();
  return /^="(.*)"$/.exec(text)?.[1]?.replaceAll('""', '"') ?? text.replace(/^'(?=\d[^']*$)/, '');
}

/** Undefined for a blank row, a repeated header, and a code that has no value yet. */
function rowOf(record: CsvRecord, columns: Columns, header: CsvRecord): [string, Node] | undefined {
  const { file, line, cells } = record;
  const cell = (column: Column): string => cells[columns.get(column) ?? -1] ?? '';
  const [code, value, system] = [cell('code'), cell('value'), cell('system')];
  if (value === '' || columnsOf(cells).size === columns.size) return undefined;
  if (cells.slice(header.cells.length).some(Boolean)) {
    fail(record, 'this row has more cells than there are headings; put quotes round its text');
  }
  if (code === '') fail(record, `${quote(value)} has no code beside it`);
  const mangled = [code, value].find((text) => MANGLED.test(text));
  if (mangled !== undefined) {
    const remedy = 'format the column as text, and enter the code again';
    fail(record, `${quote(mangled)} looks like a code turned into a date or a number: ${remedy}`);
  }
  const key = [code, cell('codeSystem')].filter(Boolean).join('^');
  const isCoding = system !== '' && value !== 'none';
  const text = isCoding ? codingOf(system, value, cell('display'), record) : value;
  return [key, { file, line, value: text }];
}

function codingOf(system: string, code: string, display: string, at: Origin): string {
  if (!SYSTEM.test(system)) {
    fail(
      at,
      `${quote(system)} is no coding system: give its URI, or its v2 name, such as LN or SCT`,
    );
  }
  const parts = [system, code, display].filter(Boolean);
  if (parts.some((part) => part.includes('|'))) fail(at, 'a coding cannot have | in it');
  return parts.join('|');
}
