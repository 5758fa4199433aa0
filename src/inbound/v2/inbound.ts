/** Parses and reads a message, as far as that is possible without the store. */
import { runToEnd, type Pausable } from '../../common/pausable.js';
import { extended } from '../../common/extended.js';
import { digestOfLines } from '../../common/digest.js';
import type { Limits } from '../../common/limits.js';
import { BridgeError, quote, type Problem } from '../../common/problem.js';
import type { Mapper, MessageType, Reading } from '../../mapping/mapper.js';
import type { Entry } from '../../store/store.js';
import {
  canStandAlone,
  fragmentLinks,
  missingEnd,
  missingStart,
  type FragmentLinks,
} from '../../v2/continuation.js';
import type { Message } from '../../v2/message.js';
import { parse, peekHeader } from '../../v2/parse.js';
import { nackReasonIn, refusalIn } from '../../v2/nack-reason.js';
import type { Origin } from '../../pipeline/receipt.js';
import { isAcknowledgement } from '../../v2/ack.js';
import { isWanted } from '../../mapping/optional-types.js';
import { readOptionsOf, reasonToIgnore, type Senders, type SenderSettings } from './senders.js';
import { sequenceOf, type Sequenced } from './sequence.js';

/** What a message turned out to hold. With none of these, it is accepted and only logged. */
interface Content {
  readonly reading?: Reading;
  readonly refusal?: Problem;
  /** The exception behind a refusal for an internal error. */
  readonly fault?: unknown;
  /** The error in a negative reply that names no order. Someone has to look at it. */
  readonly flag?: Problem;
  /** Says which of its sender's `ignore` conditions it meets. */
  readonly ignored?: Problem;
}

export interface Inbound extends Content {
  readonly bytes: Uint8Array;
  readonly origin: Origin;
  readonly receivedAt: number;
  /** Only its header if it could not be parsed, and undefined if not even that. */
  readonly message: Message | undefined;
  readonly settings: SenderSettings;
  readonly sequence?: Sequenced;
  /** The key that is the same for the message and its resends. */
  readonly copyKey?: string;
  /** Its continuation pointers, if it has any. */
  readonly links?: FragmentLinks;
  readonly continuation?: Continuation;
}

/** What `linkFragment` found out about a fragment. */
interface Continuation {
  /** The fragment that arrived. `Inbound.message` is the whole message once it is complete. */
  readonly arrived: Message;
  /** The changes to the record of waiting fragments, to be committed with it. */
  readonly entries: readonly Entry[];
  /** The logged fragments that it completes. */
  readonly joinedIds: readonly number[];
}

export interface Examiner {
  readonly mapper: Mapper;
  readonly senders: Senders;
  readonly limits: Partial<Limits> | undefined;
}

/** An ACK that refuses an order message is read as the order's response. */
const ACK: MessageType = { kind: 'response', family: 'general' };

export function examine(bytes: Uint8Array, origin: Origin, examiner: Examiner): Inbound {
  return runToEnd(examinePausably(bytes, origin, examiner));
}

export function* examinePausably(
  bytes: Uint8Array,
  origin: Origin,
  examiner: Examiner,
): Pausable<Inbound> {
  const { mapper, senders, limits } = examiner;
  const { receivedAt = Date.now() } = origin;
  const charset = charsetFor(bytes, origin, senders);
  let message: Message | undefined;
  let unread: Content | undefined;
  try {
    if (origin.refusal) throw origin.refusal;
    message = parse(bytes, { charset, limits });
  } catch (error) {
    message = headerOf(bytes, charset);
    // The door's own refusal may have code 207 too, but its reason is meant for the sender.
    unread = origin.refusal ? { refusal: origin.refusal } : refusalFor(error);
  }
  const settings = senders.settingsFor(origin, message);
  if (message === undefined || isAcknowledgement(message)) {
    const content =
      unread ??
      (message && refusalIn(message)
        ? yield* contentOf(message, settings, mapper, ACK)
        : { flag: flagFor(message) });
    return { bytes, origin, receivedAt, message, settings, ...content };
  }
  // Sequence numbers belong to a connection. A file has none, and a reply's number is from our own
  // stream.
  const unlinked =
    settings.ignoreSequence || origin.door === 'drop' || origin.isReply || origin.isRetry;
  const sequence = unlinked ? undefined : sequenceOf(message);
  const arrival = { bytes, origin, receivedAt, message, settings, sequence };
  if (unread) return { ...arrival, ...unread };
  if (sequence && sequence.number <= 0 && message.segments.length === 1) return arrival;
  const links = settings.ignoreContinuation || origin.isReply ? undefined : fragmentLinks(message);
  yield;
  const content = fragmentContent(message, links) ?? (yield* contentOf(message, settings, mapper));
  yield;
  return { links, copyKey: copyKeyOf(message), ...arrival, ...content };
}

/** What becomes of a fragment by itself. Undefined for a message that can be read as it is. */
function fragmentContent(message: Message, links: FragmentLinks = {}): Content | undefined {
  const { previous, next } = links;
  if (previous !== undefined && !canStandAlone(message)) return { refusal: missingStart(previous) };
  return next === undefined ? undefined : { flag: missingEnd(next) };
}

/** The refusal for an exception. An internal error's details are kept from the sender. */
export function refusalFor(error: unknown): Pick<Content, 'refusal' | 'fault'> {
  if (error instanceof BridgeError && error.code !== 207) return { refusal: error };
  const reason = 'an internal error in the bridge stopped this message; it was not applied';
  return { refusal: { code: 207, reason, location: {} }, fault: error };
}

/**
 * The character set to decode with. The door's own finding counts, unless it is only the default
 * for all senders.
 */
function charsetFor(bytes: Uint8Array, origin: Origin, senders: Senders): string | undefined {
  const { charset } = senders.defaults;
  if (origin.charset !== undefined && origin.charset !== charset) return origin.charset;
  if (!senders.chooseCharset) return charset;
  return senders.settingsFor(origin, headerOf(bytes, charset)).charset;
}

function headerOf(bytes: Uint8Array, charset: string | undefined): Message | undefined {
  try {
    return peekHeader(bytes, { charset });
  } catch {
    // The message is still answered, but the reply cannot mirror its header.
    return undefined;
  }
}

function* contentOf(
  message: Message,
  settings: SenderSettings,
  siteMapper: Mapper,
  type?: MessageType,
): Pausable<Content> {
  try {
    const reason = type ? undefined : reasonToIgnore(settings, message);
    if (reason !== undefined) return { ignored: { code: 207, reason, location: {} } };
    const mapper = siteMapper.forSender(settings.mappings);
    const onlyLogged = settings.otherTypes === 'log' && message.header.field(9) !== '';
    const options = extended(readOptionsOf(settings), { type });
    const known = type ?? mapper.typeOf(message);
    if (onlyLogged && !(known && isWanted(known, options))) return {};
    const reading = yield* mapper.readPausably(message, options);
    if (reading.facts.isTest && settings.processingId === 'P') {
      const reason = `${quote(message.get('MSH-11.1'))} is not taken here: this bridge is set to production messages (P)`;
      return { refusal: { code: 202, reason, location: { segment: 'MSH', field: 11 } } };
    }
    if (reading.facts.adtEvents !== undefined) return { reading };
    // A response may be MSA alone, as it is when the order asked for no more (ORC-6 = N).
    if (reading.facts.orders.length > 0 || reading.facts.document) return { reading };
    return { reading: reading.facts.refusal && reading, flag: flagFor(message) };
  } catch (error) {
    return refusalFor(error);
  }
}

/**
 * The flag for a negative acknowledgement. One that follows a commit acknowledgement would
 * otherwise go unseen.
 */
function flagFor(reply: Message | undefined): Problem | undefined {
  const code = reply?.get('MSA-1').trim().toUpperCase() ?? '';
  if (reply === undefined || !/^[AC][ER]$/.test(code)) return undefined;
  const answer = [code, nackReasonIn(reply).text].filter(Boolean).join(': ');
  const reason = `the sender refuses message ${quote(reply.get('MSA-2'))} with ${answer}`;
  return { code: 207, reason, location: { segment: 'MSA', field: 1 } };
}

/**
 * The whole message but for MSH-7, which many senders set anew when they resend. MSH-10 leads
 * because it mostly counts up, which keeps the newest keys together in the store's index.
 */
function copyKeyOf({ header, segments, delimiters }: Message): string {
  const fields = header.text.split(delimiters.field);
  fields[6] = '';
  const texts = segments.map(({ text }) => text);
  texts[0] = fields.join(delimiters.field);
  return `copy:${header.field(10).slice(0, 40)}:${digestOfLines(32, texts)}`;
}
