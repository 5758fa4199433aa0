/** Reads a folder of tables. */
import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join, parse } from 'node:path';
import { BridgeError, fileFaultOf } from '../../common/problem.js';
import { decodeTextFile } from '../../v2/text-file.js';
import { parseCsv } from './csv.js';
import type { Entries } from './node.js';
import { tablesIn } from './parsed.js';

const YAML = ['.yaml', '.yml'];
const CSV = ['.csv', '.tsv'];
const WORKBOOKS = ['.xlsx', '.xls', '.ods', '.numbers'];
/** Hidden files, and the lock file that a spreadsheet keeps beside an open one. */
const HIDDEN = /(^|[\\/])(\.|~\$)/;
const SAVE_AS_CSV = 'this is a workbook: save its sheet as CSV, under the name of the table';

/** The tables of each file in the folder, in order of path. `label` stands for the folder. */
export function readFolder(folder: string, label: string): Entries[] {
  const names = attempt(label, () => namesIn(folder));
  const tables = names.filter((name) => isOneOf(name, [...YAML, ...CSV]));
  const workbook = names.find((name) => isOneOf(name, WORKBOOKS));
  // A workbook beside a CSV file is likely that file's source. One alone was meant to be a table.
  if (workbook !== undefined && !tables.some((name) => isOneOf(name, CSV))) {
    throw new BridgeError(207, SAVE_AS_CSV, { file: join(label, workbook) });
  }
  if (tables.length === 0) {
    throw new BridgeError(207, 'has no .yaml, .yml, .csv or .tsv file in it', { file: label });
  }
  return tables.flatMap((name) => {
    const file = join(label, name);
    const bytes = attempt(file, () => readFileSync(join(folder, name)));
    const text = decode(bytes, file);
    // A failed save must not quietly take a site's rows away.
    if (text.trim() === '') throw new BridgeError(207, 'is empty: fill it, or remove it', { file });
    return isOneOf(name, CSV) ? [parseCsv(text, file, parse(name).name)] : tablesIn(text, file);
  });
}

function namesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => !HIDDEN.test(name) && isOneOf(name, [...YAML, ...CSV, ...WORKBOOKS]))
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();
}

function isOneOf(name: string, extensions: readonly string[]): boolean {
  return extensions.includes(extname(name).toLowerCase());
}

/** As its byte-order mark says, else UTF-8 if the bytes are valid, else Windows-1252. */
function decode(bytes: Buffer, file: string): string {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw new BridgeError(207, SAVE_AS_CSV, { file });
  }
  return decodeTextFile(bytes, isUtf8(bytes) ? 'utf-8' : 'windows-1252');
}

function attempt<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const why = code === 'ENOTDIR' ? 'give the folder that holds this file' : fileFaultOf(cause);
    throw new BridgeError(207, `cannot read the tables: ${why}`, { file }, { cause });
  }
}
