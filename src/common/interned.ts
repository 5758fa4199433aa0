/**
 * V8's own single copy of a short string, as property names are kept. Two such strings are
 * compared by their address, and not character by character.
 */
export function interned(text: string): string {
  return Object.keys({ [text]: true })[0] ?? text;
}
