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
  const expected = firstUnmetNeed(cursor);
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
function firstUnmetNeed(cursor: Cursor): string {
  const need = needOfValue(cursor);
  if (need !== undefined) return need;
  cursor.match(SPACE);
  return 'nothing more';
}

function needOfValue(cursor: Cursor): string | undefined {
  if (cursor.take('{')) return needOfList(cursor, '}', needOfMember);
  if (cursor.take('[')) return needOfList(cursor, ']', needOfValue);
  if (cursor.take('"')) return needOfString(cursor);
  return cursor.match(SCALAR) ? undefined : 'a value';
}

function needOfList(
  cursor: Cursor,
  close: string,
  needOfItem: typeof needOfValue,
): string | undefined {
  if (cursor.take(close)) return undefined;
  do {
    const need = needOfItem(cursor);
    if (need !== undefined) return need;
  } while (cursor.take(','));
  return cursor.take(close) ? undefined : `"," or "${close}"`;
}

function needOfMember(cursor: Cursor): string | undefined {
  if (!cursor.take('"')) return 'a name in double quotes';
  return needOfString(cursor) ?? (cursor.take(':') ? needOfValue(cursor) : '":"');
}

function needOfString(cursor: Cursor): string | undefined {
  while (cursor.match(STRING_PART));
  if (cursor.text[cursor.at] !== '"') return 'a closing quote or a valid escape';
  cursor.at++;
  return undefined;
}
