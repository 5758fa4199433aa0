import { BridgeError, type ErrorCode, quote } from '../common/problem.js';
import { lineAt } from './line-numbers.js';

/** An error at an offset in JSON text, named by line and column. */
export function jsonError(text: string, at: number, reason: string, code: ErrorCode): BridgeError {
  const { line, start } = lineAt(text, at);
  return new BridgeError(code, `${reason} (column ${at - start + 1})`, { line });
}

/** Says where and why `JSON.parse` refused a text; its own message often names no place. */
export function syntaxError(text: string): BridgeError {
  const cursor = new Cursor(text);
  const expected = expectedAtFirstFault(cursor);
  const next = text[cursor.at];
  const found = next === undefined ? 'the text ends' : `found ${quote(next)}`;
  return jsonError(text, cursor.at, `not valid JSON: expected ${expected}, but ${found}`, 102);
}

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const STRING_PART = /[ !#-[\]-\uffff]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}/y;

class Cursor {
  at = 0;

  constructor(readonly text: string) {}

  match(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  take(character: string): boolean {
    this.match(SPACE);
    const found = this.text[this.at] === character;
    if (found) this.at++;
    return found;
  }
}

/** Moves the cursor to the first fault, and returns what should have been there. */
function expectedAtFirstFault(cursor: Cursor): string {
  const expected = scanValue(cursor);
  if (expected !== undefined) return expected;
  cursor.match(SPACE);
  return 'nothing more';
}

function scanValue(cursor: Cursor): string | undefined {
  if (cursor.take('{')) return scanList(cursor, '}', scanMember);
  if (cursor.take('[')) return scanList(cursor, ']', scanValue);
  if (cursor.take('"')) return scanString(cursor);
  return cursor.match(SCALAR) ? undefined : 'a value';
}

function scanList(cursor: Cursor, close: string, scanItem: typeof scanValue): string | undefined {
  if (cursor.take(close)) return undefined;
  do {
    const expected = scanItem(cursor);
    if (expected !== undefined) return expected;
  } while (cursor.take(','));
  return cursor.take(close) ? undefined : `"," or "${close}"`;
}

function scanMember(cursor: Cursor): string | undefined {
  if (!cursor.take('"')) return 'a name in double quotes';
  return scanString(cursor) ?? (cursor.take(':') ? scanValue(cursor) : '":"');
}

function scanString(cursor: Cursor): string | undefined {
  while (cursor.match(STRING_PART));
  if (cursor.text[cursor.at] !== '"') return 'a closing quote or a valid escape';
  cursor.at++;
  return undefined;
}
