import { piece } from './delimiters.js';
import { unescapeText } from './escape.js';
import type { Message, Segment } from './message.js';

const MOST_ERRORS = 10;

export interface NackReason {
  /** Of table 0357, as the peer wrote them. */
  readonly codes: readonly string[];
  /** Its own words; maybe none. */
  readonly text: string;
}

/** Why a peer's reply is negative, from MSA-3 and from ERR in the layout of any version. */
export function nackReasonIn(reply: Message): NackReason {
  const errors = reply
    .all('ERR')
    .slice(0, MOST_ERRORS)
    .map((segment) => errorIn(segment, reply));
  const said = errors.map(({ text }) => text).filter(Boolean);
  const summary = reply.get('MSA-3');
  if (summary !== '' && !said.some((text) => text.includes(summary))) said.unshift(summary);
  return { codes: errors.map(({ code }) => code).filter(Boolean), text: said.join('; ') };
}

function errorIn(
  segment: Segment,
  { delimiters, charset }: Message,
): Record<'code' | 'text', string> {
  const { component, subcomponent, repetition } = delimiters;
  const legacy = piece(piece(segment.field(1), repetition, 1), component, 4);
  const coded = segment.field(3) ? segment.field(3).split(component) : legacy.split(subcomponent);
  const [code = '', name, , , alternateText] = coded;
  const words = [code, name, alternateText, segment.field(7), segment.field(8)].filter(Boolean);
  return { code, text: unescapeText(words.join(' ') || segment.field(1), delimiters, charset) };
}
