/** Converts the text of one field or part, by a primitive reader or a table of codes. */
import type { Value } from '../../fhir/resource.js';
import type { Cursor } from './cursor.js';
import type { InputReader } from './inputs.js';
import type { Run } from './run.js';

/** The value for the text at a cursor. A text that does not fit is left out, with a warning. */
export function convertText(input: InputReader, cursor: Cursor, run: Run): Value | undefined {
  const { primitive, codes, allowed } = input;
  const source = input.partRead(cursor);
  const text = run.text(source);
  if (source === undefined || isBlank(text)) return undefined;
  const value = primitive === undefined ? codes?.lookUp(text) : primitive(text, source, run);
  const suggestion = value === undefined ? codes?.suggestions.get(text.toUpperCase()) : undefined;
  if (codes !== undefined && suggestion !== undefined) {
    const row = `${codes.name}: { codes: { ${text}: ${suggestion} } }`;
    return run.leaveOut(source, `is not in the table ${codes.name} (to map it, add "${row}")`, 103);
  }
  if (value === undefined && codes?.open === false) {
    return run.leaveOut(source, `is not in the table ${codes.name}`, 103);
  }
  if (value !== undefined && allowed?.includes(value as string) === false) {
    return run.leaveOut(source, `is none of ${allowed.join(', ')}`, 103);
  }
  if (value !== undefined) run.trace?.read(source);
  return value;
}

/** An escape or a join may leave a text of spaces alone. */
function isBlank(text: string): boolean {
  const first = text.charCodeAt(0);
  return !(first > 0x20 && first < 0x7f) && text.trim() === '';
}
