/**
 * Replaces control characters. A line may hold a sender's text, which must not steer the terminal.
 */
export function printable(line: string): string {
  return line.replace(/\p{Cc}/gu, '\ufffd');
}

/** Writes one line to standard error, with its control characters replaced. */
export function printError(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}
