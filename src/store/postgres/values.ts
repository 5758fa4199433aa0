/** How values travel to PostgreSQL and back. */
import pg from 'pg';
import type { Cell } from '../sql/statement.js';

const { BYTEA, INT8, NUMERIC, TEXT } = pg.types.builtins;

/** PostgreSQL's text cannot hold NUL, and senders send it. U+FFFF, a non-character, is the escape. */
export function encode(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(encode);
  if (typeof value !== 'string' || !(value.includes('\0') || value.includes('\uffff')))
    return value;
  return value.replaceAll('\uffff', '\uffff1').replaceAll('\0', '\uffff0');
}

function decode(text: string): string {
  return text.includes('\uffff')
    ? text.replaceAll('\uffff0', '\0').replaceAll('\uffff1', '\uffff')
    : text;
}

/** The parsers of results. Every number that is stored is a safe integer. */
export const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(INT8, Number);
TYPES.setTypeParser(NUMERIC, Number);
TYPES.setTypeParser(TEXT, decode);

/** A column of cells as one array parameter. The driver's own encoding costs several times as much. */
export function arrayOf(cells: readonly Cell[]): { type: string; value: string | Buffer } {
  const sample = cells.find((cell) => cell !== null);
  if (sample instanceof Uint8Array)
    return { type: 'bytea', value: binaryArray(cells as Uint8Array[]) };
  const literals = cells.map((cell) =>
    typeof cell === 'string' ? quoted(cell) : ((cell as number | null) ?? 'NULL'),
  );
  return { type: typeof sample === 'string' ? 'text' : 'bigint', value: `{${literals.join()}}` };
}

const quoted = (text: string): string =>
  `"${/["\\]/.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;

/** The binary form of an array: its dimensions, a flag for nulls, the type, the length and the first index; then the items. */
function binaryArray(items: readonly Uint8Array[]): Buffer {
  const header = [1, 0, BYTEA, items.length, 1];
  const array = Buffer.allocUnsafe(
    items.reduce((size, item) => size + 4 + item.length, 4 * header.length),
  );
  let at = 0;
  for (const number of header) at = array.writeInt32BE(number, at);
  for (const item of items) {
    array.set(item, (at = array.writeInt32BE(item.length, at)));
    at += item.length;
  }
  return array;
}
