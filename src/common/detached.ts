/**
 * A copy of a text, for keeping after its message is done. V8 keeps the whole of a string that a
 * slice was cut from. Adding the space copies the text, and the result is a slice of that copy.
 */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
