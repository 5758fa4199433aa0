/**
 * Which replies a message gets in original and in enhanced mode (HL7 v2.5.1, section 2.9), and
 * which way they go.
 */
import type { Problem } from '../../common/problem.js';
import { buildReply, type AckCode, type ReplyParts } from '../../v2/ack.js';
import type { Message } from '../../v2/message.js';
import { encodeMessage } from '../../v2/write.js';
import { nextControlId } from '../../pipeline/control-id.js';
import type { SenderSettings } from './senders.js';

type ApplicationCode = 'AA' | 'AE' | 'AR';

/** The content of the replies to one message. */
export interface ReplyContent {
  readonly code: ApplicationCode;
  /** Whether the message is stored and need not be sent again. A flagged one is. */
  readonly stored: boolean;
  readonly errors: readonly Problem[];
  /** More fragments of the message are to come, so it is too early for an application reply. */
  readonly isPartial?: boolean;
  /** MSA-4. */
  readonly sequenceNumber?: number;
  /** The type and the segments of the family's own reply. Only called if that reply is sent. */
  readonly family?: () => Pick<ReplyParts, 'type' | 'body'>;
}

export interface Requester {
  readonly message: Message | undefined;
  /** If `message` is a last fragment, the whole message. It has the first fragment's MSH. */
  readonly whole?: Message;
  readonly settings: SenderSettings;
  /** The message is itself a reply. */
  readonly isReply: boolean;
  /** Whether a route leads back to it. */
  readonly hasRoute: () => boolean;
}

export interface Outgoing {
  readonly controlId: string;
  readonly bytes: Uint8Array;
}

export interface Replies {
  readonly onConnection: readonly Uint8Array[];
  /** An application reply for the route back to the sender. */
  readonly onRoute?: Outgoing;
  /** An application reply was asked for, and has no way to go. */
  readonly unrouted?: true;
}

const COMMIT_CODES = { AA: 'CA', AE: 'CE', AR: 'CR' } as const;
/** Table 0155. Anything else in MSH-15 or MSH-16 counts as empty. */
const CONDITIONS = new Set(['AL', 'NE', 'ER', 'SU']);

/** AE for what is wrong with the message; AR for what is unsupported, too large or our trouble. */
export function refusalCode({ code }: Problem): ApplicationCode {
  return code < 104 || code === 204 || code === 205 ? 'AE' : 'AR';
}

export function repliesTo(requester: Requester, content: ReplyContent): Replies {
  const { message, settings } = requester;
  const accept = conditionIn(message, 15);
  const application = conditionIn(message, 16);
  if (requester.isReply) return { onConnection: replyToReply(message, content, accept) };
  if (accept === '' && application === '') {
    return { onConnection: [applicationReply(requester, content).bytes] };
  }

  const wantsApplication = !content.isPartial && asks(application, content.code === 'AA');
  const canFollow = wantsApplication && (settings.bothReplies === true || requester.hasRoute());
  // If no application reply will report the error, the commit acknowledgement has to.
  const commitCode = content.stored && canFollow ? 'CA' : COMMIT_CODES[content.code];
  if (!asks(accept, commitCode === 'CA')) {
    const answered = wantsApplication || settings.alwaysReply === true;
    return { onConnection: answered ? [applicationReply(requester, content, 'NE').bytes] : [] };
  }
  const commit = commitAcknowledgement(message, commitCode, content);
  if (commitCode !== 'CA' || !wantsApplication) return { onConnection: [commit] };
  if (!canFollow) return { onConnection: [commit], unrouted: true };
  if (settings.bothReplies) {
    return { onConnection: [commit, applicationReply(requester, content, 'NE').bytes] };
  }
  // The queued reply asks for a commit acknowledgement, so that the outbox knows when it has
  // arrived.
  return { onConnection: [commit], onRoute: applicationReply(requester, content, 'AL') };
}

/** An application reply may ask for a commit acknowledgement. Nothing else answers a reply. */
function replyToReply(
  message: Message | undefined,
  content: ReplyContent,
  accept: string,
): Uint8Array[] {
  const isCommitAcknowledgement = message?.get('MSA-1').trim().toUpperCase().startsWith('C');
  if (isCommitAcknowledgement || !asks(accept, content.stored)) return [];
  return [
    commitAcknowledgement(message, content.stored ? 'CA' : COMMIT_CODES[content.code], content),
  ];
}

function conditionIn(message: Message | undefined, field: 15 | 16): string {
  const condition = message?.header.field(field).trim().toUpperCase() ?? '';
  return CONDITIONS.has(condition) ? condition : '';
}

function asks(condition: string, success: boolean): boolean {
  return condition === 'AL' || condition === (success ? 'SU' : 'ER');
}

function commitAcknowledgement(
  message: Message | undefined,
  code: AckCode,
  content: ReplyContent,
): Uint8Array {
  const errors = code === 'CA' ? [] : content.errors;
  return write(message, { code, errors, sequenceNumber: content.sequenceNumber }).bytes;
}

/** `acceptAck` is its MSH-15, in enhanced mode. Its MSH-16 is then always NE. */
function applicationReply(
  { message, whole = message, settings }: Requester,
  content: ReplyContent,
  acceptAck?: string,
): Outgoing {
  const { code, errors, sequenceNumber } = content;
  const family = settings.reply === 'ack' ? undefined : content.family?.();
  const applicationAck = acceptAck && 'NE';
  // In original mode this is the only reply, and the sender waits for its last MSH-10.
  const request = acceptAck === undefined ? message : whole;
  return write(request, { code, errors, sequenceNumber, acceptAck, applicationAck, ...family });
}

function write(
  request: Message | undefined,
  reply: Omit<ReplyParts, 'controlId' | 'now'>,
): Outgoing {
  const controlId = nextControlId();
  const text = buildReply(request, { controlId, now: Date.now(), ...reply });
  return { controlId, bytes: encodeMessage(text, request?.charset ?? 'utf-8') };
}
