/** Decides whether an arrival is forwarded, and hands it to the outbox's forwarder. */
import { outgoingBytes } from '../../outbox/forwarding/bytes.js';
import {
  forward,
  NOT_FORWARDED,
  updateHolds,
  type Forwarded,
} from '../../outbox/forwarding/forwarder.js';
import type { Addressee, Routes } from '../../outbox/routes.js';
import type { Findings } from '../../pipeline/result.js';
import type { Origin } from '../../pipeline/receipt.js';
import type { Store } from '../../store/store.js';
import { isAcknowledgement } from '../../v2/ack.js';
import type { Message } from '../../v2/message.js';
import { encodeMessage } from '../../v2/write.js';
import type { Inbound } from './inbound.js';

/** What forwarding adds to the commit of an arrival that is neither refused nor a resend. */
export function forwardArrival(
  store: Store,
  routes: Routes,
  inbound: Inbound,
  findings: Findings,
  sender: Addressee,
): Promise<Forwarded> | Forwarded {
  const { message, origin, reading } = inbound;
  const { applied, ruleVerdicts } = findings;
  if (!routes.someForward || message === undefined || inbound.ignored) return NOT_FORWARDED;
  if (waitsForOperator(findings, origin))
    return updateHolds(store, { reading, applied, ruleVerdicts });
  if (!concernsOthers(message, inbound, applied)) return NOT_FORWARDED;
  const replyFrom = origin.isReply ? origin.source : undefined;
  const bytes = bytesToSend(inbound, message);
  const from = { ...sender, side: sideOf(inbound, message, sender) };
  return forward(store, routes, {
    message,
    bytes,
    sender: from,
    replyFrom,
    reading,
    applied,
    ruleVerdicts,
  });
}

/**
 * Whether a message is flagged in a way that keeps it back. One that was applied whole goes when an
 * operator retries it. A filler's refusal of a change goes at once, since the placer must hear of it.
 */
function waitsForOperator({ flags = [], applied }: Findings, { isRetry }: Origin): boolean {
  if (flags.length > 0 || applied?.decision.flags.length) return true;
  return !isRetry && (applied?.decision.alerts ?? []).some(({ kind }) => kind !== 'change-refused');
}

/** A bare MSH, or a reply with no ORC that changes nothing, concerns only its own connection. */
function concernsOthers(
  message: Message,
  { reading, origin }: Inbound,
  applied: Findings['applied'],
): boolean {
  const isReply = isAcknowledgement(message) || message.get('MSA-1') !== '';
  if (!isReply || reading?.facts.orders.length) return message.segments.length > 1;
  // An ACK is not recognised as a resend, so an echo of one must end here.
  return Boolean(origin.isReply ? applied?.orderIds.length : applied?.resources.length);
}

/** Patients are registered on the placer's side, unless the sender's settings say otherwise. */
function sideOf({ settings }: Inbound, message: Message, { side }: Addressee): Addressee['side'] {
  return message.get('MSH-9.1').trim().toUpperCase() === 'ADT' ? (settings.side ?? 'placer') : side;
}

/** Fragments go on as the one message that they were joined to. */
function bytesToSend({ bytes, origin, continuation }: Inbound, message: Message): Uint8Array {
  const whole = continuation?.joinedIds.length
    ? encodeMessage(message.toString(), message.charset)
    : bytes;
  return outgoingBytes(message, whole, origin);
}
