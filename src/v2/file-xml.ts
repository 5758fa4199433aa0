// Finds the messages in a v2.xml file: the elements whose first child is MSH, whether alone, one
// after another or in a batch. The XML is checked later, by `parse`, so that one malformed
// message does not stop the others.
import { BoundedText, type Collector, type Splitter } from './file-items.js';

const TAG = /^<(\/?)((?:[^\s/>:!?]+:)?([^\s/>:!?]+))[^>]*>/;
const ENVELOPE_TAG = /^(?:FHS|BHS|BTS\.1|FTS\.1)$/;
/** Markup within which a `<` starts no tag, and what ends it. */
const OPAQUE = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;

/** Splits a v2.xml file at each element whose first child is MSH. */
export class XmlSplitter implements Splitter {
  /** From one `<` up to the next. */
  private readonly token: BoundedText;
  /** A start tag and what has followed it, until the next tag shows whether it starts a message. */
  private readonly held: BoundedText;
  private heldTag: { name: string; line: number } | undefined;
  private line = 1;
  private linesInToken = 0;
  private root = '';
  /** Each message is given the file's declaration, since that names the encoding. */
  private declaration = '';
  private opaqueUntil: string | undefined;

  constructor(private readonly collector: Collector) {
    this.token = new BoundedText(collector.limit);
    this.held = new BoundedText(collector.limit);
  }

  write(text: string): void {
    let start = 0;
    for (let at = text.indexOf('<'); at !== -1; at = text.indexOf('<', at + 1)) {
      this.extendToken(text.slice(start, at));
      this.endToken();
      start = at;
    }
    this.extendToken(text.slice(start));
  }

  end(): void {
    this.endToken();
    this.release();
    this.collector.close();
  }

  private extendToken(text: string): void {
    this.token.add(text);
    for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) {
      this.linesInToken++;
    }
  }

  private endToken(): void {
    const token = this.token.take();
    const tag = this.isOpaque(token) ? null : TAG.exec(token);
    if (tag !== null) this.takeTag(token, tag);
    else if (this.heldTag !== undefined) this.held.add(token);
    else this.collector.add(token);
    this.line += this.linesInToken;
    this.linesInToken = 0;
  }

  private isOpaque(token: string): boolean {
    if (this.opaqueUntil === undefined && /^<\?xml\s/.test(token)) {
      this.release();
      this.collector.close();
      this.declaration = token.slice(0, token.indexOf('>') + 1);
    }
    const end = this.opaqueUntil ?? OPAQUE.find(([start]) => token.startsWith(start))?.[1];
    if (end === undefined) return false;
    this.opaqueUntil = token.includes(end) ? undefined : end;
    return true;
  }

  private takeTag(token: string, [tag, slash, name = '', localName = '']: RegExpExecArray): void {
    const { collector } = this;
    const isStart = slash === '';
    if (isStart && localName === 'MSH') {
      collector.open(this.heldTag?.line ?? this.line);
      collector.add(this.declaration);
      this.root = this.heldTag?.name ?? '';
    }
    this.release();
    if (isStart && ENVELOPE_TAG.test(localName)) {
      collector.envelope(localName.slice(0, 3), token.slice(tag.length), this.line);
    } else if (isStart && !tag.endsWith('/>')) {
      this.heldTag = { name, line: this.line };
      this.held.add(token);
    } else if (!isStart && name === this.root) {
      collector.add(tag);
      collector.close();
    } else collector.add(token);
  }

  private release(): void {
    if (this.heldTag !== undefined) this.collector.add(this.held.take());
    this.heldTag = undefined;
  }
}
