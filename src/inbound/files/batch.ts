/**
 * Wraps the replies to a batch in a batch (HL7 v2.5.1, section 2.10.3.3). Text here is Latin-1, one
 * character for each byte of the file.
 */
import { nextControlId } from '../../pipeline/control-id.js';
import { decodeText, isWide } from '../../v2/charset.js';
import { readSignature } from '../../v2/decode.js';
import { isEnvelope, withoutNoise } from '../../v2/lines.js';
import { formatTime } from '../../v2/time.js';

const LONGEST_HEADER = 4096;

/** Follows a file's FHS and BHS segments, and gives the envelope that goes round its replies. */
export class BatchEnvelope {
  private readonly headers: { readonly line: number; readonly text: string }[] = [];
  private file: OpenEnvelope | undefined;
  private batch: OpenEnvelope | undefined;

  /** Passes a file's bytes on, noting the headers among them. */
  async *watch(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let charset: string | undefined;
    let rest = '';
    let line = 0;
    for await (const chunk of chunks) {
      charset ??= readSignature(chunk)?.charset ?? 'latin1';
      const bytes = isWide(charset) ? Buffer.from(decodeText(chunk, charset)) : chunk;
      const text = rest + bytes.toString('latin1');
      // A final CR waits for the next chunk, which may begin with its LF.
      const lines = text.split(/\r\n|\r(?!$)|\n/);
      rest = lines.pop() ?? '';
      if (rest.length > LONGEST_HEADER) rest = rest.slice(0, LONGEST_HEADER) + rest.slice(-1);
      for (const each of lines) this.note(++line, each);
      yield chunk;
    }
    this.note(line + 1, rest.trimEnd());
  }

  /** The segments that go before the replies to the message on this line. */
  before(line: number, replies: number): Buffer {
    let text = '';
    for (let header; (header = this.headers[0]) && header.line < line; this.headers.shift()) {
      text += this.open(header.text);
    }
    if (this.batch) this.batch.count += replies;
    return Buffer.from(text, 'latin1');
  }

  /** The segments that go after the last reply. */
  end(): Buffer {
    const emptyBatches = this.before(Infinity, 0);
    return Buffer.concat([emptyBatches, Buffer.from(this.closeFile(), 'latin1')]);
  }

  private note(line: number, raw: string): void {
    const text = withoutNoise(raw.slice(0, LONGEST_HEADER));
    if (/^[FB]HS/i.test(text) && isEnvelope(text)) this.headers.push({ line, text });
  }

  private open(header: string): string {
    const envelope = { separator: header.charAt(3), count: 0 };
    const isFile = /^F/i.test(header);
    const trailers = isFile ? this.closeFile() : this.closeBatch();
    if (isFile) this.file = envelope;
    else this.batch = envelope;
    if (!isFile && this.file) this.file.count++;
    return trailers + replyHeader(header);
  }

  private closeBatch(): string {
    const trailer = this.batch ? `BTS${this.batch.separator}${this.batch.count}\r` : '';
    this.batch = undefined;
    return trailer;
  }

  private closeFile(): string {
    // Messages with no BHS before them are still one batch.
    const trailer = this.file ? `FTS${this.file.separator}${this.file.count || 1}\r` : '';
    this.file = undefined;
    return this.closeBatch() + trailer;
  }
}

interface OpenEnvelope {
  readonly separator: string;
  /** Of a batch's messages, or of a file's batches. */
  count: number;
}

/**
 * The FHS or BHS that answers a header: sender and receiver are swapped, and field 12 has the
 * control id that is answered.
 */
function replyHeader(header: string): string {
  const separator = header.charAt(3);
  const parts = header.split(separator);
  const sent = (n: number): string => parts[n - 1] ?? '';
  const parties = [sent(5), sent(6), sent(3), sent(4)];
  const id = header.slice(0, 3).toUpperCase();
  const fields = [
    sent(2),
    ...parties,
    formatTime(Date.now()),
    '',
    '',
    '',
    nextControlId(),
    sent(11),
  ];
  return `${[id, ...fields].join(separator)}\r`;
}
