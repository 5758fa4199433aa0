/** How often the line is written, in milliseconds. */
const INTERVAL_MS = { terminal: 100, log: 10_000 };
const ERASE_LINE = '\r\x1b[K';

/**
 * A long command's progress on standard error. A terminal's line is redrawn; a job's log gets one
 * now and then.
 */
export class ProgressLine {
  private readonly isTerminal = process.stderr.isTTY;
  private shownAt = performance.now();
  private isShown = false;

  /** Shows the line, if it is time to. */
  show(line: () => string): void {
    const interval = this.isTerminal ? INTERVAL_MS.terminal : INTERVAL_MS.log;
    if (performance.now() - this.shownAt < interval) return;
    process.stderr.write(this.isTerminal ? ERASE_LINE + line() : `${line()}\n`);
    this.shownAt = performance.now();
    this.isShown = this.isTerminal;
  }

  clear(): void {
    if (this.isShown) process.stderr.write(ERASE_LINE);
    this.isShown = false;
  }
}
