/**
 * One attempt to handle a message: the commit to make, and the reply to send once that is on disk.
 */
import { extended } from '../../common/extended.js';
import type { Problem } from '../../common/problem.js';
import { fromJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import type { Screener } from '../../cds/decision/screening.js';
import type { Reading } from '../../mapping/mapper.js';
import type { Side } from '../../ledger/facts.js';
import type { Commit, Entry, LoggedMessage } from '../../store/store.js';
import type { Inbound } from './inbound.js';
import { commitOf } from '../../pipeline/commit.js';
import { resultOf, type Findings } from '../../pipeline/result.js';
import type { Applied, Ledger } from '../../pipeline/unit-of-work.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { processMessage, receivedOf } from './process.js';
import type { Dispatcher } from '../../outbox/dispatcher.js';
import type { Addressee } from '../../outbox/routes.js';
import { forwardArrival } from './forward.js';
import { senderOf } from '../../pipeline/parties.js';
import type { Receipt } from '../../pipeline/receipt.js';
import { isAcknowledgement } from '../../v2/ack.js';
import { refusalAsLogged } from './cut-short.js';
import { refusalCode, repliesTo, type ReplyContent, type Replies } from './replies.js';
import { stepSequence, type SequenceStep } from './sequence.js';

export interface Context extends Ledger {
  readonly dispatcher: Dispatcher;
  readonly screener?: Screener;
}

export interface Handled {
  readonly commit?: Commit;
  readonly receipt: Receipt;
  readonly unrouted?: true;
}

/** Handling a longer message twice would cost more than is saved. */
const PRESUMED_NEW_BYTES = 64 * 1024;

const NO_ROUTE: Problem = {
  code: 207,
  reason: 'the application reply was not sent: add a route back to this sender, or set bothReplies',
  location: { segment: 'MSH', field: 16 },
};

export class MessageHandler {
  /** The keys by which a resend of this message will be recognised. */
  private readonly messageKeys: string[] = [];
  private step: SequenceStep | undefined;

  constructor(
    private readonly context: Context,
    private readonly inbound: Inbound,
  ) {}

  async prepare(isFirstAttempt = false): Promise<Handled> {
    const { store } = this.context;
    const { origin, copyKey, sequence, refusal } = this.inbound;
    if (isFirstAttempt && copyKey !== undefined && this.isOrdinary())
      return this.presumeNew(copyKey);
    const onceKey = origin.once === undefined ? undefined : `once:${origin.once}`;
    // Most messages are new, so the ledger is read alongside and not afterwards.
    const [same, original, streams, findings] = await Promise.all([
      onceKey === undefined ? undefined : store.messageByKey(onceKey),
      copyKey === undefined ? undefined : store.messageByKey(copyKey),
      sequence && store.entries([sequence.key]),
      processMessage(this.context, this.inbound),
    ]);
    const { applied } = findings;
    if (same) return this.repeat(same, applied);
    if (onceKey !== undefined) this.messageKeys.push(onceKey);
    this.step = sequence && stepSequence(sequence, streams?.get(sequence.key));
    if (original) return this.duplicate(original, applied);
    if (this.step?.error) return this.refuse(this.step.error, 'AE');
    if (refusal) return this.refuse(refusalAsLogged(refusal, origin), refusalCode(refusal));
    return this.take(findings);
  }

  /** Whether it is cheap to handle twice, and its fate depends on nothing but the ledger. */
  private isOrdinary(): boolean {
    const { bytes, origin, sequence, refusal, links, continuation } = this.inbound;
    return (
      bytes.length <= PRESUMED_NEW_BYTES &&
      (origin.once ?? sequence ?? refusal ?? links ?? continuation) === undefined
    );
  }

  /**
   * Presumes that the message is no resend, and that an order's first results are not stored yet,
   * which saves two look-ups. If either is wrong the commit conflicts, and the next attempt looks.
   */
  private async presumeNew(copyKey: string): Promise<Handled> {
    const { context, inbound } = this;
    const findings = await processMessage(extended(context, { presumesNewResults: true }), inbound);
    const handled = await this.take(findings);
    if (this.messageKeys.includes(copyKey)) return handled;
    // A flagged message is committed without the key, so nothing would conflict.
    const original = await context.store.messageByKey(copyKey);
    return original ? this.duplicate(original, findings.applied) : handled;
  }

  /** The reply to send when the store cannot even log the message. */
  refuseUnstored(error: Problem): Receipt {
    const { onConnection } = this.reply({ code: 'AR', stored: false, errors: [error] });
    return { outcome: 'refused', replies: onConnection, problems: [error], unavailable: true };
  }

  /**
   * The same message of the same file was committed before a crash. It gets its old result, and is
   * not logged twice.
   */
  private async repeat(logged: LoggedMessage, applied: Applied | undefined): Promise<Handled> {
    const { outcome, id: messageId, replies, problems } = logged;
    const resources = await this.storedResources(applied);
    return { receipt: { outcome, messageId, replies, problems, resources } };
  }

  private async duplicate(original: LoggedMessage, applied: Applied | undefined): Promise<Handled> {
    const { messageKeys } = this;
    const { orderIds, replies } = original;
    const verdict = { outcome: 'duplicate', problems: [], orderIds } as const;
    // A stream that was started afresh adopts the number of a resent message too.
    const entries = this.ownEntries();
    const resources = await this.storedResources(applied);
    return {
      commit: commitOf(receivedOf(this.inbound), { verdict }, { replies, entries, messageKeys }),
      receipt: { outcome: 'duplicate', replies, problems: [], resources },
    };
  }

  private refuse(error: Problem, code: ReplyContent['code']): Handled {
    const content = { code, stored: false, errors: [error], sequenceNumber: this.step?.expected };
    const { onConnection: replies } = this.reply(content);
    const { inbound, messageKeys } = this;
    const entries = inbound.continuation?.entries;
    const result = resultOf({ refusals: [error], warnings: inbound.message?.warnings });
    return {
      commit: commitOf(receivedOf(inbound), result, { replies, entries, messageKeys }),
      receipt: { outcome: 'refused', replies, problems: result.verdict.problems },
    };
  }

  private async take(findings: Findings): Promise<Handled> {
    const { inbound, step, messageKeys } = this;
    const { reading, copyKey } = inbound;
    const { applied, warnings = [] } = findings;
    const { store, dispatcher } = this.context;
    const errors = applied?.decision.flags ?? [];
    const isPartial = inbound.links?.next !== undefined;
    const code = errors.length > 0 ? 'AE' : 'AA';
    const family = reading && applied && (() => familyReply(reading, applied));
    const content: ReplyContent = {
      code,
      stored: true,
      errors,
      sequenceNumber: step?.taken,
      family,
      isPartial,
    };
    const { onConnection: replies, onRoute, unrouted } = this.reply(content, applied);

    const sender = this.sender(applied);
    const forwarded = await forwardArrival(store, dispatcher.routes, inbound, findings, sender);
    const routing = [...(unrouted ? [NO_ROUTE] : []), ...forwarded.warnings];
    const result = resultOf(extended(findings, { warnings: [...routing, ...warnings] }));
    const { outcome, problems, orderIds } = result.verdict;
    // The resend of a flagged message is tried afresh. A fragment is found again by this key.
    if (copyKey !== undefined && (outcome !== 'flagged' || isPartial)) messageKeys.push(copyKey);

    const deliveries = applied ? dispatcher.changes(applied) : [];
    const routed = onRoute && dispatcher.message(sender, { ...onRoute, orderIds });
    if (routed) deliveries.push(routed);
    deliveries.push(...forwarded.deliveries);
    const entries = [...this.ownEntries(), ...forwarded.entries];
    const stated = inbound.origin.wantsResources
      ? applied?.stated.flatMap(({ id }) => applied.resource(id) ?? [])
      : undefined;
    return {
      commit: commitOf(receivedOf(inbound), result, { replies, entries, messageKeys, deliveries }),
      // The log flags a waiting fragment, in case it is forgotten, but nothing is wrong with it.
      receipt: { outcome: isPartial ? 'accepted' : outcome, replies, problems, resources: stated },
      unrouted,
    };
  }

  /** The sender's sequence number, and the record of its waiting fragments. */
  private ownEntries(): Entry[] {
    const fragments = this.inbound.continuation?.entries ?? [];
    return this.step?.entry ? [this.step.entry, ...fragments] : [...fragments];
  }

  private reply(content: ReplyContent, applied?: Applied): Replies {
    const { message, settings, origin, continuation } = this.inbound;
    const isReply = origin.isReply === true || (message ? isAcknowledgement(message) : false);
    const hasRoute = (): boolean =>
      this.context.dispatcher.route(this.sender(applied)) !== undefined;
    return repliesTo(
      { message: continuation?.arrived ?? message, whole: message, settings, isReply, hasRoute },
      content,
    );
  }

  private sender(applied: Applied | undefined): Addressee {
    const { message, settings, reading } = this.inbound;
    const placed = applied?.decision.placements.find(Boolean)?.side;
    const presumed: Side | undefined =
      reading && (reading.type.kind === 'order' ? 'placer' : 'filler');
    return { party: senderOf(message), side: settings.side ?? placed ?? presumed };
  }

  /** The resources of a message that is not applied again, as the store has them now. */
  private async storedResources(
    applied: Applied | undefined,
  ): Promise<IdentifiedResource[] | undefined> {
    if (!applied || !this.inbound.origin.wantsResources) return undefined;
    const references = applied.stated.map(referenceTo);
    const stored = await this.context.store.resources(references);
    return references.flatMap((reference) => {
      const json = stored.get(reference)?.json;
      return json === undefined ? [] : [fromJson(json) as IdentifiedResource];
    });
  }
}

function familyReply(
  reading: Reading,
  applied: Applied,
): ReturnType<Required<ReplyContent>['family']> {
  const type = reading.type.reply;
  if (type === undefined || !reading.wantsOrders) return { type };
  const { answers, placements } = applied.decision;
  const orders = answers.map((answer, index) => {
    const id = placements[index]?.response.id;
    return { index, answer, response: id === undefined ? undefined : applied.resource(id) };
  });
  return { type, body: reading.replyBody(orders) };
}
