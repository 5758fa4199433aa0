/**
 * Takes one part out of a long message. Explaining 100,000 segments would hold up every sender,
 * and no browser could show the result.
 */
import { Message, type Segment } from '../../../v2/message.js';

/** How many segments a part has. */
export const PART_SIZE = 150;

/** The segments that can enclose others, innermost first. */
const ENCLOSING = ['OBX', 'OBR', 'ORC', 'PV1', 'PID'];

interface MessagePart {
  /** Its segments keep the occurrence numbers that they have in the whole message. */
  readonly message: Message;
  /** From 1. A part past the end gives the last. */
  readonly part: number;
  /** How many of its first segments are from earlier parts. */
  readonly earlier: number;
}

/** One part, as a message of its own: with the MSH, and the segments that enclose its first one. */
export function partOf(whole: Message, wanted: number): MessagePart {
  const { segments, header, charset } = whole;
  const part = Math.min(wanted, Math.ceil(segments.length / PART_SIZE));
  const start = Math.max(1, (part - 1) * PART_SIZE);
  const enclosing = enclosingAt(segments, start);
  const own = segments.slice(start, part * PART_SIZE);
  const message = new Message([header, ...enclosing, ...own], charset, []);
  return { message, part, earlier: part === 1 ? 0 : 1 + enclosing.length };
}

function enclosingAt(segments: readonly Segment[], start: number): Segment[] {
  const found: Segment[] = [];
  let level = ENCLOSING.indexOf(segments[start]?.id ?? '');
  for (const segment of segments.slice(0, start).reverse()) {
    const own = ENCLOSING.indexOf(segment.id);
    if (own <= level) continue;
    found.unshift(segment);
    level = own;
  }
  return found;
}
