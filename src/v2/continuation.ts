/**
 * Continuation (HL7 v2.5.1, section 2.10.2). A sender may cut a long segment anywhere and send the
 * rest in ADD segments. It may also cut a long message into fragments: each but the last ends with
 * a DSC, and the next repeats that DSC-1 in its MSH-14.
 */
import { BridgeError, quote } from '../common/problem.js';
import { piece, readDelimiters, type Delimiters } from './delimiters.js';
import { escapeText } from './escape.js';
import { isHeader, withoutNoise } from './lines.js';
import type { Message } from './message.js';
import { TextBuilder } from './text-builder.js';

/** How a message is linked to other fragments. */
export interface FragmentLinks {
  /** MSH-14: the pointer of the fragment before this one. */
  readonly previous?: string;
  /** DSC-1: the pointer that the next fragment will quote. */
  readonly next?: string;
}

/** A header that is one field short has MSH-15 where MSH-14 belongs. `""` is the null. */
const NOT_A_POINTER = /^(?:AL|NE|ER|SU|""|)$/;
/** Beside these segments, a DSC with no style asks for the next page of a query. */
const QUERY_SEGMENTS = new Set(['QRD', 'QPD', 'QAK']);
/** Segments that some senders repeat at the top of each fragment. */
const CONTEXT_SEGMENTS = new Set(['SFT', 'PID', 'PD1', 'PV1', 'PV2', 'ORC', 'OBR']);
const LINE = /([\r\n]*)([^\r\n]*)/g;

/** The continuation pointers of a message, or undefined if it has neither. */
export function fragmentLinks(message: Message): FragmentLinks | undefined {
  const { header, segments } = message;
  const dsc = segments.findLast(({ id }) => id === 'DSC');
  const style = dsc?.field(2).trim().toUpperCase();
  const isPaging =
    style === 'I' || (style === '' && segments.some(({ id }) => QUERY_SEGMENTS.has(id)));
  const previous = pointerIn(header.field(14));
  const next = dsc === undefined || isPaging ? undefined : pointerIn(dsc.field(1));
  return (previous ?? next) === undefined ? undefined : { previous, next };
}

function pointerIn(field: string): string | undefined {
  const pointer = field.trim();
  return NOT_A_POINTER.test(pointer) ? undefined : pointer;
}

/** What all fragments of one message share: the sender, the processing id and a pointer. */
export function fragmentIdentity({ header }: Message, pointer: string): string[] {
  return [header.field(3), header.field(4), header.field(11), pointer];
}

/**
 * Whether a message that has an MSH-14 makes sense with no fragment before it. Some senders put
 * text of their own in that field, so a message that opens with its patient, or as a reply, is
 * read as a whole one.
 */
export function canStandAlone({ segments }: Message): boolean {
  const first = segments.find(({ id }) => !/^(?:MSH|SFT|UAC|ARV|NTE|EVN|Z..)$/.test(id));
  return first?.id === 'PID' || first?.id === 'MSA';
}

/** The error for a fragment whose earlier part is missing. */
export function missingStart(pointer: string): BridgeError {
  const reason = `this continues a message that ends with DSC-1 ${quote(pointer)}, and no such message is waiting; send all its fragments in order`;
  return new BridgeError(100, reason, { segment: 'MSH', field: 14 });
}

/** The error for a fragment whose later part is missing. */
export function missingEnd(pointer: string): BridgeError {
  const reason = `the message is incomplete: its continuation, with MSH-14 ${quote(pointer)}, has not come`;
  return new BridgeError(100, reason, { segment: 'DSC', field: 1 });
}

/** @throws BridgeError if the message is only a part of one. Half a report must not be converted. */
export function requireWhole(message: Message): void {
  const { previous, next } = fragmentLinks(message) ?? {};
  if (previous !== undefined && !canStandAlone(message)) throw missingStart(previous);
  if (next !== undefined) throw missingEnd(next);
}

/**
 * Undoes the cuts in a pipe-delimited text: each ADD is joined to the segment before it, and
 * fragments that follow one another become one message, under the first one's MSH.
 */
export function joinContinuations(text: string): string {
  const joiner = new LineJoiner();
  for (const [, lineBreak = '', line = ''] of text.matchAll(LINE)) joiner.add(lineBreak, line);
  return joiner.finish();
}

/** Whether an ADD has no text before its next field. */
function isBare(add: string, fieldSeparator: string): boolean {
  return piece(add, fieldSeparator, 2) === '';
}

class LineJoiner {
  private readonly text = new TextBuilder();
  private delimiters: Delimiters | undefined;
  private segmentsEndInCr: boolean | undefined;
  /** A bare ADD and a DSC, held back until the next line shows whether a fragment follows. */
  private held = '';
  private heldPointer: string | undefined;
  private readonly context = new Map<string, string>();
  private isAtFragmentTop = false;
  /** False straight after the MSH of a lone continuation, whose first ADD belongs elsewhere. */
  private canExtend = false;

  add(lineBreak: string, line: string): void {
    const content = withoutNoise(line);
    if (this.delimiters === undefined) return this.addPreamble(lineBreak + line, content);
    if (content === '') return void (this.held += lineBreak + line);
    const { field } = this.delimiters;
    this.segmentsEndInCr ??= lineBreak.startsWith('\r');
    const id = content.length === 3 || content[3] === field ? content.slice(0, 3) : '';

    if (id === 'MSH' && this.heldPointer && this.heldPointer === piece(content, field, 14).trim()) {
      this.held = '';
      this.heldPointer = undefined;
      this.isAtFragmentTop = true;
    } else if (
      id === 'ADD' &&
      this.segmentsEndInCr &&
      lineBreak === '\n' &&
      isBare(content, field)
    ) {
      // A lone LF is a line break inside a field, so this is a line of text that reads "ADD".
      this.write(escapeText('\n', this.delimiters) + line);
    } else if (id === 'DSC' || content.trimEnd() === 'ADD') {
      this.held += lineBreak + line;
      this.heldPointer = id === 'DSC' ? piece(content, field, 2).trim() : undefined;
    } else if (id.toUpperCase() === 'ADD' && this.canExtend && !this.heldPointer) {
      this.held = '';
      this.write(content.slice(4));
    } else if (!(this.isAtFragmentTop && this.context.get(id) === content)) {
      if (CONTEXT_SEGMENTS.has(id)) this.context.set(id, content);
      this.canExtend ||= id !== 'ADD';
      this.write(lineBreak + line);
    }
  }

  finish(): string {
    return this.text.toString() + this.held;
  }

  private addPreamble(text: string, content: string): void {
    this.text.add(text);
    if (!isHeader(content)) return;
    this.delimiters = readDelimiters(content);
    this.canExtend = pointerIn(piece(content, this.delimiters.field, 14)) === undefined;
  }

  private write(text: string): void {
    this.text.add(this.held + text);
    this.held = '';
    this.heldPointer = undefined;
    this.isAtFragmentTop = false;
  }
}
