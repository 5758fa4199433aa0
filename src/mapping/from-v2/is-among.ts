/** Compares a code with those that a condition lists. */

const [SMALL_A, SMALL_Z, LAST_ASCII] = [0x61, 0x7a, 0x7f];
/** The bit in which an ASCII letter's two cases differ. */
const CASE_BIT = 0x20;

/** Whether the code is one of the values, which are in upper case. Case is ignored. */
export function isAmong(code: string, values: readonly string[]): boolean {
  for (let n = 0; n < values.length; n++) {
    const value = values[n] as string;
    if (value.length === code.length && isUpperCaseOf(value, code)) return true;
  }
  return false;
}

/** `toUpperCase` is slow, so it is left for what is not ASCII. */
function isUpperCaseOf(upper: string, text: string): boolean {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > LAST_ASCII) return upper === text || upper === text.toUpperCase();
    if (upper.charCodeAt(at) !== (code >= SMALL_A && code <= SMALL_Z ? code - CASE_BIT : code)) {
      return false;
    }
  }
  return true;
}
