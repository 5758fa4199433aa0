/** Standard error: lines for people and, on a terminal, a progress bar below them. */
import { printable } from './printable.js';

const REDRAW_MS = 100;
const BAR_WIDTH = 24;
const ERASE_LINE = '\r\x1b[K';

export class Progress {
  #bytes = 0;
  #drawnAt = performance.now();
  #shown = false;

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
    if (!this.enabled || performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    this.#shown = true;
    process.stderr.write(`${ERASE_LINE}${this.#bar()}${messages.toLocaleString('en')} messages`);
  }

  /**
   * Prints a line above the bar. Control characters are replaced, since they would command the
   * terminal.
   */
  say(line: string): void {
    this.clear();
    process.stderr.write(`${printable(line)}\n`);
  }

  clear(): void {
    if (this.#shown) process.stderr.write(ERASE_LINE);
    this.#shown = false;
  }

  #bar(): string {
    if (!this.totalBytes) return `${(this.#bytes / 1e6).toFixed(1)} MB  `;
    const share = Math.min(1, this.#bytes / this.totalBytes);
    const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    return `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  `;
  }
}
