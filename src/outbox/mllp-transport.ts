import { setTimeout as sleep } from 'node:timers/promises';
import { MllpClient } from '../mllp/client.js';
import { fitsInFrame } from '../mllp/frames.js';
import { isPositive, type Reply } from '../mllp/reply.js';
import type { Origin } from '../pipeline/receipt.js';
import type { DeliveryWithPayload } from '../store/store.js';
import { nackReasonIn } from '../v2/nack-reason.js';
import { peekHeader } from '../v2/parse.js';
import { encodeMessage } from '../v2/write.js';
import { parseAccepted } from './forwarding/bytes.js';
import { CodeTranslator } from './translate.js';
import type { OutboxOptions } from './options.js';
import { isAcknowledgement } from '../v2/ack.js';
import { DELIVERED, failureOf, type Transport, type DeliveryResult } from './transport.js';
import { addressOf, type MllpDestination } from './destination.js';

/** The codes of table 0357 for a locked record and an internal error. */
const TRANSIENT_ERRORS = new Set(['206', '207']);
/** An AR with no error code may be an outage or a refusal, so it is tried this often. */
const TRIES_WHEN_UNEXPLAINED = 3;
const MAX_AWAITED_REPLIES = 10_000;
const STORE_RETRY_MS = 1000;

/** Delivers v2 messages one at a time, over a connection that it keeps. */
export class MllpTransport implements Transport {
  readonly concurrency = 1;
  private readonly client: MllpClient;
  /** The MSH-10 of messages whose application reply may yet follow, oldest first. */
  private readonly awaited = new Set<string>();
  private readonly lateReplies = new Set<Promise<void>>();
  /** How often the peer has rejected each delivery that is still being tried, by its id. */
  private readonly rejections = new Map<number, number>();
  private readonly translator: CodeTranslator | undefined;
  private closed = false;

  constructor(
    private readonly destination: MllpDestination,
    private readonly options: OutboxOptions,
    timeoutMs: number,
  ) {
    const { host, port, tls, release } = destination;
    const onUnmatched = (reply: Reply): void => this.takeLateReply(reply);
    this.client = new MllpClient({ host, port, tls, release, timeoutMs, onUnmatched });
    this.translator = destination.codes && new CodeTranslator(destination.codes);
  }

  async deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult> {
    const { id, controlId } = delivery;
    const payload = await this.translated(delivery);
    if (!fitsInFrame(payload)) {
      return { result: 'refused', cause: 'the message holds MLLP framing bytes' };
    }
    const unreachable = await this.client.connect().then(() => undefined, failureOf);
    if (unreachable) return { ...unreachable, unsent: true };
    this.expectReplyTo(controlId);
    const { commit, application } = await this.client.send(payload);
    const reply = application ?? commit;
    // Attempts during an outage do not count: a peer that is starting up may well answer AR.
    const answers = (this.rejections.get(id) ?? 0) + 1;
    const outcome = reply ? resultOfReply(reply, answers) : DELIVERED;
    if (outcome.result === 'failed') this.rejections.set(id, answers);
    else this.rejections.delete(id);
    if (application === undefined) return outcome;
    this.awaited.delete(controlId);
    const isTransient = outcome.result === 'down' || outcome.result === 'failed';
    const movesOrder =
      isResponse(application) || (outcome.result === 'refused' && this.isOrder(payload));
    if (isTransient || !movesOrder || (await this.ingest(application))) return outcome;
    // Sent again, the message draws the same reply.
    return { result: 'failed', cause: 'the reply could not be stored' };
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([this.client.close(), ...this.lateReplies]);
  }

  /**
   * The payload in the peer's codes. It is made at each attempt, so that a retry uses a mended
   * table.
   */
  private async translated({ payload, messageId }: DeliveryWithPayload): Promise<Uint8Array> {
    if (this.translator === undefined) return payload;
    const { store, mapperFor } = this.options;
    const logged = await store.message(messageId);
    const sent = logged?.door === 'fhir' ? undefined : logged;
    const isAsLogged = sent !== undefined && Buffer.compare(sent.bytes, payload) === 0;
    const message = parseAccepted(payload, isAsLogged ? sent.charset : undefined);
    const origin = { door: sent?.door ?? 'http', source: sent?.source ?? '', peer: '' } as Origin;
    const text = this.translator.message(message, mapperFor({ origin, message }));
    return text === undefined ? payload : encodeMessage(text, message.charset);
  }

  /**
   * Whether a message asks for something, so that a plain ACK which refuses it refuses its orders.
   */
  private isOrder(payload: Uint8Array): boolean {
    const header = peekHeader(payload);
    return header !== undefined && this.options.mapperFor().typeOf(header)?.kind === 'order';
  }

  private expectReplyTo(controlId: string): void {
    this.awaited.add(controlId);
    for (const oldest of this.awaited) {
      if (this.awaited.size <= MAX_AWAITED_REPLIES) break;
      this.awaited.delete(oldest);
    }
  }

  /** In enhanced mode the application may answer on this connection, long after its commit. */
  private takeLateReply(reply: Reply): void {
    if (!reply.code.startsWith('A') || !this.awaited.delete(reply.answers)) return;
    const ingestUntilStored = async (): Promise<void> => {
      while (!(await this.ingest(reply)) && !this.closed) await sleep(STORE_RETRY_MS);
      this.lateReplies.delete(storing);
    };
    const storing = ingestUntilStored();
    this.lateReplies.add(storing);
  }

  /** Hands a reply to the intake, as its order's next state. Returns false if the store is away. */
  private async ingest({ bytes }: Reply): Promise<boolean> {
    const { destination } = this;
    const from = { source: destination.name, peer: addressOf(destination) };
    const receipt = await this.options.receive(bytes, { door: 'mllp', ...from, isReply: true });
    if (receipt.unavailable) return false;
    // A peer that misses its commit acknowledgement sends the reply again.
    for (const each of receipt.replies) void this.client.send(each).catch(() => undefined);
    return true;
  }
}

/** Whether a reply is about orders, as an ORR or an ORL is and a plain ACK is not. */
function isResponse({ message }: Reply): boolean {
  return message !== undefined && !isAcknowledgement(message) && message.all('ORC').length > 0;
}

/**
 * What a reply means for the delivery. `answers` counts the peer's replies to this delivery, with
 * this one.
 */
function resultOfReply(reply: Reply, answers: number): DeliveryResult {
  if (isPositive(reply)) return DELIVERED;
  const { codes = [], text: detail } = reply.message ? nackReasonIn(reply.message) : {};
  const cause = /^[AC][ER]$/.test(reply.code)
    ? `the peer answered ${reply.code}`
    : 'an unknown MSA-1';
  if (reply.code === 'AE') return { result: 'refused', cause, detail };
  const isTransient =
    codes.length === 0
      ? answers < TRIES_WHEN_UNEXPLAINED
      : codes.every((code) => TRANSIENT_ERRORS.has(code));
  return { result: isTransient ? 'failed' : 'refused', cause, detail };
}
