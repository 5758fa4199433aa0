import { printError } from './printable.js';
import { ProgressLine } from './progress-line.js';

const BAR_WIDTH = 24;

/** Shows on standard error how much of the input has been read, below the lines for people. */
export class ProgressBar {
  readonly #line = new ProgressLine();
  #bytes = 0;

  constructor(
    /** Undefined where the input's size is not known. */
    private readonly totalBytes: number | undefined,
    private readonly enabled: boolean,
  ) {}

  read(bytes: number): void {
    this.#bytes += bytes;
  }

  /** Redraws the bar, if it is time to. */
  show(messages: number): void {
    if (this.enabled) {
      this.#line.show(() => `${this.#bar()}${messages.toLocaleString('en')} messages`);
    }
  }

  /** Prints a line above the bar. */
  say(line: string): void {
    this.clear();
    printError(line);
  }

  clear(): void {
    this.#line.clear();
  }

  #bar(): string {
    if (!this.totalBytes) return `${(this.#bytes / 1e6).toFixed(1)} MB  `;
    const share = Math.min(1, this.#bytes / this.totalBytes);
    const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    return `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  `;
  }
}
