/** Which replies a message asks for, and what a reply says. */
import { BridgeError } from '../common/problem.js';
import type { Message } from '../v2/message.js';
import { parse, peekHeader } from '../v2/parse.js';

/** A frame that a peer sent back. */
export interface Reply {
  readonly bytes: Uint8Array;
  /** Absent when the bytes are not HL7 v2. */
  readonly message?: Message;
  /** MSA-1, in upper case; '' when there is none. */
  readonly code: string;
  /** MSA-2: the MSH-10 of the message that it answers. */
  readonly answers: string;
}

/** The replies to one message. It has neither when none was due. */
export interface Answer {
  /** CA, CE or CR: whether the peer has the message in safe keeping. */
  readonly commit?: Reply;
  /** AA, AE or AR: what the application made of it. */
  readonly application?: Reply;
}

/**
 * Whether a reply is expected. A `possible` one comes only if something is wrong, so silence is no
 * failure.
 */
export type Expectation = 'due' | 'possible' | 'none';

/** A message's control id, and the replies that it asks for. */
export interface ExpectedReplies {
  readonly controlId: string;
  readonly commit: Expectation;
  readonly application: Expectation;
}

/** Table 0155; any other text counts as empty. Under SU silence means failure, so a reply is due. */
const EXPECTATIONS: Readonly<Record<string, Expectation>> = {
  AL: 'due',
  SU: 'due',
  ER: 'possible',
  NE: 'none',
};

/** Reads from MSH-15 and MSH-16 which replies a message asks for (HL7 v2.5.1, section 2.9.3). */
export function requestOf(bytes: Uint8Array): ExpectedReplies {
  const header = peekHeader(bytes);
  const code = (path: string): string => header?.get(path).trim().toUpperCase() ?? '';
  const controlId = header?.get('MSH-10').trim() ?? '';
  const [accept, application] = [EXPECTATIONS[code('MSH-15')], EXPECTATIONS[code('MSH-16')]];
  const enhanced = accept !== undefined || application !== undefined;
  const commit = enhanced ? (accept ?? 'possible') : 'none';
  if (code('MSH-9.1') === 'ACK') return { controlId, commit, application: 'none' };
  return { controlId, commit, application: enhanced ? (application ?? 'possible') : 'due' };
}

/** Reads a peer's frame as a reply. It never throws for bytes that are not HL7. */
export function replyOf(bytes: Uint8Array): Reply {
  const message = tryParse(bytes);
  const code = message?.get('MSA-1').trim().toUpperCase() ?? '';
  return { bytes, message, code, answers: message?.get('MSA-2').trim() ?? '' };
}

/** Whether a reply is AA or CA. */
export function isPositive(reply: Reply): boolean {
  return reply.code === 'AA' || reply.code === 'CA';
}

function tryParse(bytes: Uint8Array): Message | undefined {
  try {
    return parse(bytes);
  } catch (error) {
    if (error instanceof BridgeError) return undefined;
    throw error;
  }
}
