// The envelope of a reply: MSH, MSA and ERR, laid out for the version of the request.
import { describeProblem, ERROR_CODES, type Problem } from '../common/problem.js';
import { canEncode } from './charset.js';
import { NO_DELIMITER, piece, STANDARD_DELIMITERS, type Delimiters } from './delimiters.js';
import { escapeText } from './escape.js';
import type { Message } from './message.js';
import { formatTime } from './time.js';
import { DEFAULT_VERSION, isAtLeast } from './version.js';

/**
 * MSA-1 (HL7 table 0008). The first letter is application or commit; the second is accept, error or
 * reject.
 */
export type AckCode = 'AA' | 'AE' | 'AR' | 'CA' | 'CE' | 'CR';

/** What goes into a reply, besides what is mirrored from the request. */
export interface ReplyParts {
  readonly code: AckCode;
  /** MSH-9. Without it the reply is a plain ACK. */
  readonly type?:
    { readonly type: string; readonly event: string; readonly structure: string } | undefined;
  readonly controlId: string;
  /** Milliseconds since 1970. */
  readonly now: number;
  readonly errors?: readonly Problem[] | undefined;
  /** Sent from 2.5 on. Before that ERR has no severity, and a warning would read as an error. */
  readonly warnings?: readonly Problem[] | undefined;
  /** MSA-4. */
  readonly sequenceNumber?: number | undefined;
  /** The segments after ERR, already written with the request's delimiters. */
  readonly body?: readonly string[] | undefined;
  /** MSH-15 and MSH-16. */
  readonly acceptAck?: string | undefined;
  readonly applicationAck?: string | undefined;
}

const MAX_PROBLEMS = 50;
const MSA_TEXT_LENGTH = 80;
const ERR_TEXT_LENGTH = 250;

/** The version, delimiters and character set of the request. The reply uses the same. */
interface SenderFormat {
  readonly version: string;
  readonly delimiters: Delimiters;
  readonly charset: string;
}

/**
 * Builds the text of a reply (HL7 v2.5.1, section 2.9.2.2), with each segment ended by CR.
 * `request` is undefined if it had no readable MSH.
 */
export function buildReply(request: Message | undefined, reply: ReplyParts): string {
  const delimiters = request?.delimiters ?? STANDARD_DELIMITERS;
  const sent = (n: number): string => request?.header.field(n) ?? '';
  const version = piece(sent(12), delimiters.component, 1);
  const format = { version, delimiters, charset: request?.charset ?? 'utf-8' };
  const segments = [
    header(sent, reply, format),
    acknowledgement(sent(10), reply, format),
    ...errorSegments(reply, format),
    ...(reply.body ?? []),
  ];
  const text = `${segments.join('\r')}\r`;
  return delimiters.subcomponent === NO_DELIMITER ? firstSubcomponents(text, delimiters) : text;
}

function header(sent: (n: number) => string, reply: ReplyParts, format: SenderFormat): string {
  const { delimiters } = format;
  const fields = [
    'MSH',
    delimiters.encodingCharacters,
    sent(5),
    sent(6),
    sent(3),
    sent(4),
    escapeText(formatTime(reply.now), delimiters),
    '',
    messageType(sent(9), reply, format),
    escapeText(reply.controlId, delimiters),
    sent(11) || 'P',
    sent(12) || escapeText(DEFAULT_VERSION, delimiters),
    '',
    '',
    escapeText(reply.acceptAck ?? '', delimiters),
    escapeText(reply.applicationAck ?? '', delimiters),
    '',
    sent(18),
    '',
    // MSH-20 says how the sets in MSH-18 are switched.
    sent(18) && sent(20),
  ];
  return joinFilled(fields, delimiters.field);
}

function messageType(
  requested: string,
  reply: ReplyParts,
  { version, delimiters }: SenderFormat,
): string {
  const { type, event, structure } = reply.type ?? { type: 'ACK', structure: 'ACK' };
  const trigger =
    event === undefined ? piece(requested, delimiters.component, 2) : escapeText(event, delimiters);
  const components = [escapeText(type, delimiters)];
  if (isAtLeast(version, '2.2')) components.push(trigger);
  if (isAtLeast(version, '2.4')) components.push(escapeText(structure, delimiters));
  return joinFilled(components, delimiters.component);
}

function acknowledgement(requestId: string, reply: ReplyParts, format: SenderFormat): string {
  const { version, delimiters } = format;
  const error = reply.errors?.[0];
  // MSA-3 was withdrawn in 2.7. Until then it is all that many senders show their users.
  const hasText = error !== undefined && !isAtLeast(version, '2.7');
  const text = hasText ? errorText(describeProblem(error), MSA_TEXT_LENGTH, format) : '';
  const expected = escapeText(String(reply.sequenceNumber ?? ''), delimiters);
  // MSA-2 is required, so it is written even when empty.
  const required = ['MSA', reply.code, requestId].join(delimiters.field);
  return joinFilled([required, text, expected], delimiters.field);
}

function errorSegments({ errors = [], warnings = [] }: ReplyParts, format: SenderFormat): string[] {
  const { field, repetition } = format.delimiters;
  const someErrors = errors.slice(0, MAX_PROBLEMS);
  if (isAtLeast(format.version, '2.5')) {
    const someWarnings = warnings.slice(0, MAX_PROBLEMS - someErrors.length);
    return [
      ...someErrors.map((error) => errSegment(error, 'E', format)),
      ...someWarnings.map((warning) => errSegment(warning, 'W', format)),
    ];
  }
  if (errors.length === 0) return [];
  return [`ERR${field}${someErrors.map((error) => err1(error, format)).join(repetition)}`];
}

/** From 2.5: ERR-2 location, ERR-3 code, ERR-4 severity, ERR-8 the cause. */
function errSegment(problem: Problem, severity: 'E' | 'W', format: SenderFormat): string {
  const { field, component } = format.delimiters;
  const location = errorLocation(problem, format);
  if (location[2] && problem.location.component !== undefined) {
    location.push('', String(problem.location.component));
  }
  const code = coded(problem).join(component);
  const cause = errorText(problem.reason, ERR_TEXT_LENGTH, format);
  const fields = ['ERR', '', joinFilled(location, component), code, severity, '', '', '', cause];
  return fields.join(field);
}

/** To 2.4: one repetition of ERR-1, with the cause as the code's alternate text. */
function err1(problem: Problem, format: SenderFormat): string {
  const { component, subcomponent } = format.delimiters;
  const code = [...coded(problem), '', errorText(problem.reason, ERR_TEXT_LENGTH, format)];
  return [...errorLocation(problem, format), code.join(subcomponent)].join(component);
}

function errorLocation({ location }: Problem, { delimiters }: SenderFormat): string[] {
  const { segment, occurrence = 1, field = '' } = location;
  if (segment === undefined) return ['', '', ''];
  return [escapeText(segment, delimiters), String(occurrence), String(field)];
}

function coded({ code }: Problem): string[] {
  return [String(code), ERROR_CODES[code], 'HL70357'];
}

/**
 * Escapes an error's text and cuts it to length. A character that the sender's set lacks becomes
 * U+XXXX.
 */
function errorText(text: string, length: number, { delimiters, charset }: SenderFormat): string {
  const plain = text
    .slice(0, length + 1)
    .replaceAll('…', '...')
    .replace(/[^\0-~]/gu, (character) =>
      canEncode(character, charset) ? character : codePoint(character),
    );
  const cut = plain.length > length ? `${plain.slice(0, length - 3)}...` : plain;
  return escapeText(cut.replace(/\p{Surrogate}/gu, ''), delimiters);
}

function codePoint(character: string): string {
  return `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
}

function joinFilled(parts: readonly string[], separator: string): string {
  return parts.slice(0, parts.findLastIndex((part) => part !== '') + 1).join(separator);
}

/**
 * Keeps only the first subcomponent of each component, for a sender whose MSH-2 declares no
 * subcomponent separator.
 */
function firstSubcomponents(text: string, { field, component, repetition }: Delimiters): string {
  const ends = (field + component + repetition).replace(/[\\\]^-]/g, '\\$&');
  return text.replace(new RegExp(`${NO_DELIMITER}[^\\r${ends}]*`, 'g'), '');
}

/** Whether a message is a general acknowledgement (ACK), which gets no application reply. */
export function isAcknowledgement(message: Message): boolean {
  return message.get('MSH-9.1').trim().toUpperCase() === 'ACK';
}
