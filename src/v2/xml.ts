// v2.xml, the XML encoding of v2. It is rewritten with pipes, and then read like any message.
import type { Limits } from '../common/limits.js';
import { BridgeError, quote, type Location } from '../common/problem.js';
import { parseWhole, saxes } from '../common/xml-parser.js';
import { NO_DELIMITER, readDelimiters, STANDARD_DELIMITERS } from './delimiters.js';
import { escapeText } from './escape.js';
import { USUAL_HEADER } from './lines.js';
import { tooDeep, tooLarge, tooManySegments } from './refusals.js';
import { TextBuilder } from './text-builder.js';

const STEP = 1024 * 1024;
const MAX_ATTRIBUTES = 100;
const SEGMENT = /^[A-Z][A-Z0-9]{2}$/;
/** `PID.5`, `XPN.1`, `CM_MSG.2`. Groups, such as `ORU_R01.PATIENT`, do not end in a number. */
const NUMBERED = /\.([1-9]\d{0,2})$/;

/** An open segment, field, component or subcomponent. */
interface Part {
  readonly number: number;
  /** The parts within it, by number. Those of a segment hold all their repetitions. */
  readonly children: (TextBuilder | undefined)[];
  readonly text: TextBuilder;
}

/** How many characters `isXml` looks at. */
export const XML_SNIFF_LENGTH = 1000;

/** Whether a text starts as XML does, and not as a pipe-delimited message. */
export function isXml(text: string): boolean {
  const start = text.slice(0, XML_SNIFF_LENGTH).trimStart();
  if (!start.startsWith('<')) return false;
  // Logs write MLLP's first byte as <VT> or <SB>.
  return /^<[?!]/.test(start) || !start.includes(USUAL_HEADER);
}

/**
 * Reads v2.xml, and calls `onSegment` with the pipe form of each segment. No DTD is loaded and no
 * entity is expanded.
 */
export function readXml(xml: string, limits: Limits, onSegment: (text: string) => void): void {
  const { SaxesParser } = saxes();
  const parser = new SaxesParser();
  const writer = new SegmentWriter(onSegment, limits);
  let depth = 0;
  let attributeCount = 0;
  parser.on('attribute', () => {
    if (++attributeCount <= MAX_ATTRIBUTES) return;
    throw new BridgeError(104, `an XML element has more than ${MAX_ATTRIBUTES} attributes`);
  });
  parser.on('opentag', ({ name, attributes }) => {
    attributeCount = 0;
    if (++depth > limits.depth) throw tooDeep(limits.depth);
    writer.open(name.slice(name.indexOf(':') + 1), attributes, depth);
  });
  parser.on('closetag', () => writer.close(depth--));
  parser.on('text', (text) => writer.addText(text));
  parser.on('cdata', (text) => writer.addText(text));
  parser.on('error', (error) => {
    const cause = error.message.replace(/^\d+:\d+: |\.$/g, '');
    const reason = `the XML is not well formed at its line ${parser.line}: ${cause}`;
    throw new BridgeError(102, reason);
  });
  parseWhole(parser, xml.trimStart());
}

class SegmentWriter {
  private delimiters = STANDARD_DELIMITERS;
  private id = '';
  private count = 0;
  private length = 0;
  private segmentDepth = 0;
  /** The open segment, then its open field, and so on down. */
  private readonly parts: Part[] = [];
  private pendingText = '';
  private readonly declared = ['|', '^~\\&'];

  constructor(
    private readonly onSegment: (text: string) => void,
    private readonly limits: Limits,
  ) {}

  open(name: string, attributes: Record<string, string>, depth: number): void {
    const parent = this.parts.at(-1);
    if (parent === undefined) {
      // The root is never a segment, though it may be called ACK.
      if (depth > 1 && SEGMENT.test(name) && name !== 'ACK') this.openSegment(name, depth);
      return;
    }
    if (name === 'escape') {
      this.flushText(parent);
      parent.text.add(this.escapeSequence(attributes['V'] ?? ''));
      return;
    }
    const number = NUMBERED.exec(name)?.[1];
    if (number === undefined) {
      const reason = `the element ${quote(name)} is not a numbered field or component, as PID.5 is`;
      throw new BridgeError(102, reason, this.location());
    }
    if (this.pendingText.trim() === '') this.pendingText = '';
    this.flushText(parent);
    this.parts.push({ number: Number(number), children: [], text: new TextBuilder() });
  }

  addText(text: string): void {
    if (this.parts.length > 1) this.pendingText += text;
  }

  close(depth: number): void {
    const level = this.parts.length - 1;
    const part = this.parts[level];
    if (part === undefined || depth !== this.segmentDepth + level) return;
    this.parts.pop();
    this.grow(part.children.length);
    const parent = this.parts.at(-1);
    if (parent === undefined) return this.closeSegment(part);
    if (this.id === 'MSH' && level === 1 && part.number <= 2) return this.declare(part.number);
    if (part.children.length > 0 && this.pendingText.trim() === '') this.pendingText = '';
    this.flushText(part);
    const isRepeated = parent.children[part.number] !== undefined;
    if (isRepeated && level > 1) {
      throw new BridgeError(102, `component ${part.number} is given twice`, this.location());
    }
    const value = (parent.children[part.number] ??= new TextBuilder());
    value.add((isRepeated ? this.delimiters.repetition : '') + this.valueOf(part, level));
  }

  /**
   * Counts the pipe form against the size limit, since one XML element can stand for hundreds of
   * separators.
   */
  private grow(length: number): void {
    this.length += length;
    if (this.length > this.limits.messageBytes) throw tooLarge(this.limits.messageBytes);
  }

  private openSegment(id: string, depth: number): void {
    if (++this.count > this.limits.segments) throw tooManySegments(this.limits.segments);
    [this.id, this.segmentDepth] = [id, depth];
    this.parts.push({ number: 0, children: [], text: new TextBuilder() });
  }

  private closeSegment({ children }: Part): void {
    const { field, encodingCharacters } = this.delimiters;
    const isHeader = this.id === 'MSH';
    const start = isHeader ? `MSH${field}${encodingCharacters}` : this.id;
    this.onSegment(start + field + children.slice(isHeader ? 3 : 1).join(field));
  }

  /**
   * Reads MSH.1 or MSH.2. Delimiters with no subcomponent separator are ignored, since the XML may
   * have subcomponents.
   */
  private declare(number: number): void {
    this.declared[number - 1] = this.pendingText.trim();
    this.pendingText = '';
    if (number === 1) return;
    const delimiters = readDelimiters(`MSH${this.declared.join('')}`);
    if (delimiters.subcomponent !== NO_DELIMITER) this.delimiters = delimiters;
  }

  private valueOf({ text, children }: Part, level: number): string {
    const { component, subcomponent } = this.delimiters;
    // Pipes have nothing below the subcomponent: as the standard says, its first part stands for it.
    const parts = level < 3 ? children.slice(1) : children.slice(1, 2);
    return text.toString() + parts.join(level === 1 ? component : subcomponent);
  }

  private flushText(part: Part): void {
    for (let at = 0; at < this.pendingText.length; at += STEP) {
      const escaped = escapeText(this.pendingText.slice(at, at + STEP), this.delimiters);
      this.grow(escaped.length);
      part.text.add(escaped);
    }
    this.pendingText = '';
  }

  private escapeSequence(name: string): string {
    const { escape } = this.delimiters;
    return escape + escapeText(name, this.delimiters) + escape;
  }

  private location(): Location {
    const field = this.parts[1]?.number;
    return field === undefined ? { segment: this.id } : { segment: this.id, field };
  }
}
