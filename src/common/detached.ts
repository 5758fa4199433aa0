/**
 * A copy of a text, for keeping after its message is done. V8 keeps the whole of a string that a
 * slice was cut from. Joining forces a copy, so this slice holds on to that copy alone.
 */
export function detached(text: string): string {
  return ` ${text}`.slice(1);
}
