// Finds the messages in a pipe-delimited file. CR and LF are never part of a multi-byte
// character, so lines can be cut before any character set is known.
import { piece } from './delimiters.js';
import { fieldCountOf } from './dictionary.js';
import { BoundedText, type Collector, type Splitter } from './file-items.js';
import {
  isDamagedHeader,
  isEnvelope,
  isHeader,
  mayHideHeader,
  USUAL_HEADER,
  withoutNoise,
} from './lines.js';

const END_OF_FRAME = '\x1c';
const LINE_END = /[\r\n]/g;
const PLAIN_SEGMENT = /^(?!MSH|FHS|BHS|BTS|FTS)[A-Z][A-Z0-9]{2}\|(?!\^~)/;

/** Splits a pipe-delimited file at each MSH and at batch envelopes. */
export class PipeSplitter implements Splitter {
  /** The start of a line whose end is in a later chunk. */
  private readonly unfinished: BoundedText;
  private line = 1;
  private fieldSeparator = '|';
  private previous: 'content and CR' | 'blank and CR' | 'LF' = 'LF';

  constructor(private readonly collector: Collector) {
    // With room for what may come before a message on its line.
    this.unfinished = new BoundedText(collector.limit + 1024);
  }

  write(text: string): void {
    let start = 0;
    for (LINE_END.lastIndex = 0; LINE_END.test(text); LINE_END.lastIndex = start) {
      const end = LINE_END.lastIndex - 1;
      const rest = text.slice(start, end);
      const line = this.unfinished.length === 0 ? rest : this.unfinished.take() + rest;
      start = end + 1;
      this.endLine(line, text.charAt(end));
    }
    this.unfinished.add(text.slice(start));
  }

  end(): void {
    this.endLine(this.unfinished.take(), '');
    this.collector.close();
  }

  private endLine(line: string, ending: string): void {
    const { collector, previous } = this;
    if (line === '' && ending === '\n' && previous !== 'LF') {
      if (previous === 'content and CR') collector.add(ending);
      else collector.addBlank(ending);
      this.previous = 'LF';
      return;
    }
    const isBlank = !PLAIN_SEGMENT.test(line) && withoutNoise(line) === '';
    if (isBlank) collector.addBlank(line + ending);
    else this.takeLine(line, ending);
    if (ending === '\r') this.previous = isBlank ? 'blank and CR' : 'content and CR';
    else this.previous = 'LF';
    this.line++;
  }

  /** Files joined without a final line end have a header in the middle of a line. */
  private takeLine(line: string, ending: string): void {
    let start = 0;
    let header = line.indexOf(USUAL_HEADER, 1);
    if (header !== -1 && !mayHideHeader(withoutNoise(line))) header = -1;
    for (; header !== -1; header = line.indexOf(USUAL_HEADER, header + 1)) {
      const before = line.slice(start, header);
      if (withoutNoise(before) !== '') this.takeSegment(before, '');
      start = header;
    }
    this.takeSegment(line.slice(start), ending);
  }

  private takeSegment(line: string, ending: string): void {
    const { collector } = this;
    const text = withoutFrameEnd(line);
    if (collector.isOpen && PLAIN_SEGMENT.test(text)) return collector.add(text + ending);
    const content = withoutNoise(text);
    if (isEnvelope(content, this.fieldSeparator)) {
      const field1 = content.length > 3 ? piece(content, content.charAt(3), 2) : '';
      collector.envelope(content.slice(0, 3).toUpperCase(), field1, this.line);
    } else if (isHeader(content) || isDamagedHeader(content) || this.isOrphan(content)) {
      this.fieldSeparator = content[3] ?? '|';
      collector.open(this.line);
      collector.add(content + ending);
    } else collector.add(text + ending);
  }

  /**
   * Whether a line is a segment outside any message. It starts an item of its own, so that `parse`
   * refuses it and it is not skipped in silence.
   */
  private isOrphan(line: string): boolean {
    const id = line.slice(0, 3);
    // From 2.9, ARV may follow a batch or file header.
    if (this.collector.isOpen || line[3] !== '|' || id === 'ARV') return false;
    return fieldCountOf(id) !== undefined;
  }
}

/** Takes off MLLP's end of frame, the start of the next, and a byte-order mark before it. */
function withoutFrameEnd(line: string): string {
  const last = line.at(-1);
  if (last !== END_OF_FRAME && last !== '\x0b' && last !== '\xbf') return line;
  // eslint-disable-next-line no-control-regex
  return line.replace(/\x1c?\x0b?(?:\xef\xbb\xbf)?$/, '');
}
