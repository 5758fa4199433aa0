// What splitting a file keeps track of, whether the file holds pipes or XML. Text here is
// Latin-1 standing in for bytes, one character each: every message has its own character set.
import { quote, type BridgeError, type Warn } from '../common/problem.js';
import { tooLarge } from './refusals.js';
import { TextBuilder } from './text-builder.js';

/** One message of a file, not yet parsed. */
export interface FileItem {
  /** Its position among the file's messages, and the line it starts on. Both count from 1. */
  readonly number: number;
  readonly line: number;
  readonly bytes: Uint8Array;
  /** The set that the caller or the file as a whole settled: pass it to `parse`. */
  readonly charset?: string;
  /** The message is over the size limit, and `bytes` is only its start. */
  readonly error?: BridgeError;
}

/** Cuts a stream of text into messages, and hands them to a `Collector`. */
export interface Splitter {
  write(text: string): void;
  end(): void;
}

const OVERSIZED_START_BYTES = 64 * 1024;

/** A text buffer that counts all that is added, but stores no more once it is past a limit. */
export class BoundedText {
  length = 0;
  private kept = new TextBuilder();

  constructor(private readonly limit: number) {}

  add(text: string): void {
    if (this.length <= this.limit) this.kept.add(text);
    this.length += text.length;
  }

  /** Returns the stored text, and empties the buffer. */
  take(): string {
    const text = this.kept.toString();
    this.kept = new TextBuilder();
    this.length = 0;
    return text;
  }
}

/** Gathers one message at a time, and checks the counts in batch and file trailers. */
export class Collector {
  /** The messages that are whole and not yet handed on. */
  readonly ready: FileItem[] = [];
  private readonly text: BoundedText;
  private startLine: number | undefined;
  /** The length of the open message without the blank lines at its end. */
  private contentLength = 0;
  private messages = 0;
  private batches = 0;
  /** Undefined between batches. */
  private messagesInBatch: number | undefined;

  constructor(
    readonly limit: number,
    private readonly warn: Warn,
  ) {
    this.text = new BoundedText(limit);
  }

  get isOpen(): boolean {
    return this.startLine !== undefined;
  }

  open(line: number): void {
    this.close();
    this.startLine = line;
    this.messagesInBatch = this.countInBatch() + 1;
  }

  add(text: string): void {
    if (!this.isOpen) return;
    this.text.add(text);
    this.contentLength = this.text.length;
  }

  /** Adds blank lines, which are dropped again if the message ends with them. */
  addBlank(text: string): void {
    if (this.isOpen) this.text.add(text);
  }

  close(): void {
    if (this.startLine === undefined) return;
    const isOversized = this.contentLength > this.limit;
    const length = isOversized ? Math.min(this.limit, OVERSIZED_START_BYTES) : this.contentLength;
    const bytes = Buffer.from(this.text.take().slice(0, length), 'latin1');
    const item = { number: ++this.messages, line: this.startLine, bytes };
    this.ready.push(isOversized ? { ...item, error: tooLarge(this.limit) } : item);
    this.startLine = undefined;
    this.contentLength = 0;
  }

  /**
   * Handles an FHS, BHS, BTS or FTS (HL7 v2.5.1, section 2.10.3). Each is optional, so a message
   * can also open a batch.
   */
  envelope(id: string, field1: string, line: number): void {
    this.close();
    if (id === 'BTS') this.checkCount(id, field1, this.countInBatch(), line);
    if (id === 'FTS') this.checkCount(id, field1, this.batches, line);
    this.messagesInBatch = undefined;
    if (id === 'BHS') this.messagesInBatch = this.countInBatch();
    if (id === 'FHS' || id === 'FTS') this.batches = 0;
  }

  private countInBatch(): number {
    if (this.messagesInBatch === undefined) this.batches++;
    return (this.messagesInBatch ??= 0);
  }

  private checkCount(segment: 'BTS' | 'FTS', field1: string, found: number, line: number): void {
    const declared = field1.trim();
    if (declared === '' || Number(declared) === found) return;
    const [parts, whole] = segment === 'BTS' ? ['messages', 'batch'] : ['batches', 'file'];
    const reason = `the count of ${parts} is given as ${quote(declared)}, but the ${whole} has ${found}`;
    this.warn({ code: 100, reason, location: { line, segment, field: 1 } });
  }
}
