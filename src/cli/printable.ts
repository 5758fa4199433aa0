/** Replaces control characters. A line may hold a sender's text, which must not steer the terminal. */
export function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, '\ufffd');
}
