import { piece } from './delimiters.js';
import { unescapeText } from './escape.js';
import type { Message, Segment } from './message.js';

const MAX_ERRORS = 10;
/** Codes of HL7 table 0357. The transient ones are "record locked" and "internal error". */
const DUPLICATE_KEY = '205';
const TRANSIENT_CODES = new Set(['206', '207']);
const TRY_LATER =
  /\b(?:later|try again|retry|resend|busy|locked|timed? ?out|temporar|offline)|\b(?:system|service|server|database|application)\b.{0,20}\b(?:down|unavailable)\b/i;

/** What a peer's negative reply says of its cause. */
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
    .slice(0, MAX_ERRORS)
    .map((segment) => errorIn(segment, reply));
  const said = errors.map(({ text }) => text).filter(Boolean);
  const summary = reply.get('MSA-3');
  if (summary !== '' && !said.some((text) => text.includes(summary))) said.unshift(summary);
  return { codes: errors.map(({ code }) => code).filter(Boolean), text: said.join('; ') };
}

/**
 * The reason of an application's AE or AR, if it refuses the message for good. It does not if it
 * asks for the message again later, calls it a duplicate, or only warns (ERR-4 is W or I).
 */
export function refusalIn(reply: Message): { reason: string } | undefined {
  const code = reply.get('MSA-1').trim().toUpperCase();
  if (code !== 'AE' && code !== 'AR') return undefined;
  const { codes, text } = nackReasonIn(reply);
  const severities = reply.all('ERR').map((segment) => segment.field(4).trim().toUpperCase());
  if (severities.length > 0 && severities.every((each) => each === 'W' || each === 'I'))
    return undefined;
  if (codes.includes(DUPLICATE_KEY)) return undefined;
  const isTransient =
    codes.length > 0 ? codes.every((each) => TRANSIENT_CODES.has(each)) : TRY_LATER.test(text);
  return code === 'AR' && isTransient ? undefined : { reason: text };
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
