/** A long command's progress on standard error. A terminal's line is redrawn; a job's log gets one now and then. */
export class Meter {
  private readonly isTerminal = process.stderr.isTTY;
  private shownAt = performance.now();
  private isShown = false;

  /** Shows the line, if it is time to. */
  show(line: () => string): void {
    if (performance.now() - this.shownAt < (this.isTerminal ? 100 : 10_000)) return;
    this.clear();
    process.stderr.write(this.isTerminal ? line() : `${line()}\n`);
    this.shownAt = performance.now();
    this.isShown = this.isTerminal;
  }

  clear(): void {
    if (this.isShown) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}
