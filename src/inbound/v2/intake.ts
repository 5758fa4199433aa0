import { runWithPauses } from '../../pipeline/pauses.js';
import type { Problem } from '../../common/problem.js';
import { Unavailable } from '../../store/errors.js';
import { Batcher } from './batcher.js';
import { linkFragment } from './fragments.js';
import { MessageHandler, type Context, type Handled } from './handling.js';
import { examine, examinePausably, refusalFor, type Examiner, type Inbound } from './inbound.js';
import { releaseHeldResults } from './held-results.js';
import { typeOf } from './process.js';
import type { IntakeOptions } from './options.js';
import { Dispatcher } from '../../outbox/dispatcher.js';
import { precedenceOf } from '../../pipeline/precedence.js';
import type { Arrival, Origin, Receipt } from '../../pipeline/receipt.js';
import type { Mapper } from '../../mapping/mapper.js';
import type { Message } from '../../v2/message.js';
import { loadSenderTables, Senders } from './senders.js';
import { senderOf } from '../../pipeline/parties.js';
import { KeyedQueue, type Precedence } from '../../pipeline/keyed-queue.js';
import { Writer } from '../../pipeline/writer.js';

/** A message costs many times its size while it is converted, so larger ones go one at a time. */
const LARGE_BYTES = 4 * 1024 * 1024;

/** Reading a longer message can take long enough for other senders to notice, so it pauses. */
const READ_AT_ONCE_BYTES = 256 * 1024;

type Result = Pick<Handled, 'receipt' | 'unrouted'> & { readonly fault?: unknown };

interface Started {
  readonly inbound: Inbound;
  readonly handling: Result | Promise<Result>;
}

/** Where every v2 message comes in, from whichever door: receive, commit, and only then reply. */
export class Intake {
  /** FHIR writes use these two as well, so that they stay in order with messages. */
  readonly writer: Writer;
  readonly dispatcher: Dispatcher;
  private readonly context: Context & Examiner;
  private readonly batcher = new Batcher();
  /** By connection: the arrivals that wait while a long message before them is read. */
  private readonly reading = new KeyedQueue();
  /** By sender: the arrivals that wait while a fragment is linked to those before it. */
  private readonly linking = new KeyedQueue();
  private readonly observe: IntakeOptions['observe'];

  constructor(options: IntakeOptions) {
    const { store, mapper, limits, screener } = options;
    const senders = new Senders(options.defaults, options.senders);
    loadSenderTables(mapper, options.senders);
    this.writer = new Writer(store, options.queued, options.notifier);
    this.dispatcher = new Dispatcher(options.destinations, options.routes);
    this.context = { store, mapper, limits, senders, screener, dispatcher: this.dispatcher };
    this.observe = options.observe;
  }

  /** The tables that a message's sender is read with. With no message, the site's tables. */
  mapperFor(sent?: { readonly origin: Origin; readonly message: Message }): Mapper {
    const { mapper, senders } = this.context;
    return mapper.forSender(sent && senders.settingsFor(sent.origin, sent.message).mappings);
  }

  /**
   * Never rejects. Calls from one connection about one order, or in one numbered stream, take
   * effect in the order of the calls, so a door may have several in flight.
   */
  async receive(bytes: Uint8Array, origin: Origin): Promise<Receipt> {
    const started = performance.now();
    await this.batcher.join();
    const isQuick =
      bytes.length <= READ_AT_ONCE_BYTES &&
      (this.reading.idle || !this.reading.isTaken(connectionOf(origin)));
    const { inbound, handling } = isQuick
      ? this.start(examine(bytes, origin, this.context))
      : await this.readAndStart(bytes, origin);
    const result = await handling;
    try {
      this.observe?.(this.arrivalOf(inbound, result, performance.now() - started));
    } catch {
      // A fault in logging or metrics must not cost the sender its reply.
    }
    await this.afterMerge(inbound, result.receipt);
    return result.receipt;
  }

  /** Gives a message its place behind the earlier ones about its orders, and sets it going. */
  private start(inbound: Inbound): Started {
    const handling = inbound.origin.isHeldBack?.() ? this.holdBack(inbound) : this.admit(inbound);
    return { inbound, handling };
  }

  /**
   * Which orders a message is about is known only once it has been read. Until then the later
   * messages on its connection wait, or they could overtake it.
   */
  private async readAndStart(bytes: Uint8Array, origin: Origin): Promise<Started> {
    const ticket = this.reading.take({ keys: [connectionOf(origin)] });
    try {
      await ticket.ready;
      return this.start(await runWithPauses(examinePausably(bytes, origin, this.context)));
    } finally {
      ticket.leave();
    }
  }

  /** It runs before the reply, so that after a crash the sender's resend of the merge runs it again. */
  private async afterMerge({ reading }: Inbound, { messageId }: Receipt): Promise<void> {
    const mayMerge = reading?.facts.adtEvents?.some(({ action }) => action !== 'update');
    if (!mayMerge || messageId === undefined) return;
    try {
      await releaseHeldResults(this.context, messageId, (bytes, origin) =>
        this.receive(bytes, origin),
      );
    } catch {
      // The merge is stored and must be answered. What was not retried stays under Attention.
    }
  }

  /**
   * An earlier message about this order was refused for now. Refuse this one too, or it would be
   * applied out of order.
   */
  private holdBack(inbound: Inbound): Result {
    return { receipt: new MessageHandler(this.context, inbound).refuseUnstored(notStored()) };
  }

  /**
   * Which orders a last fragment is about is known only once the earlier ones have been read from
   * the store. Until then its sender's later messages wait, or they could overtake it.
   */
  private admit(inbound: Inbound): Promise<Result> {
    if (inbound.links === undefined && this.linking.idle) return this.handle(inbound);
    return this.linkAndHandle(inbound);
  }

  private async linkAndHandle(arrived: Inbound): Promise<Result> {
    const sender = JSON.stringify(senderOf(arrived.message));
    const ticket = this.linking.take({ keys: [sender] });
    let deferral = (await ticket.ready)?.find((error) => error !== undefined);
    try {
      if (deferral) return this.holdBack(arrived);
      const inbound = await linkFragment(this.context, arrived);
      const handling = this.handle(inbound);
      if (inbound.continuation === undefined) return handling;
      const result = await handling;
      if (result.receipt.unavailable) deferral = new Error('a fragment was not stored');
      else await this.resolveFragments(inbound.continuation.joinedIds);
      return result;
    } catch (error) {
      if (!(error instanceof Unavailable)) return this.handle({ ...arrived, ...refusalFor(error) });
      deferral = error;
      return this.holdBack(arrived);
    } finally {
      ticket.leave(deferral);
    }
  }

  /** Takes joined fragments off the list of what needs attention. A resend does it again. */
  private async resolveFragments(ids: readonly number[]): Promise<void> {
    await Promise.all(ids.map((id) => this.context.store.log.resolve(id, 'joined')));
  }

  private async handle(inbound: Inbound): Promise<Result> {
    const { fault } = inbound;
    try {
      const { plan, messageId } = await this.writer.write(
        precedenceFor(inbound, this.context),
        (isFirstAttempt) => new MessageHandler(this.context, inbound).prepare(isFirstAttempt),
      );
      return { receipt: { messageId, ...plan.receipt }, unrouted: plan.unrouted, fault };
    } catch (error) {
      const isStoreError = error instanceof Unavailable;
      if (!isStoreError && inbound.refusal === undefined) {
        return this.handle({ ...inbound, reading: undefined, ...refusalFor(error) });
      }
      const receipt = new MessageHandler(this.context, inbound).refuseUnstored(notStored(error));
      return { receipt, fault: isStoreError ? fault : error };
    }
  }

  private arrivalOf(inbound: Inbound, result: Result, milliseconds: number): Arrival {
    const { door, source } = inbound.origin;
    const { outcome, messageId, unavailable } = result.receipt;
    const { unrouted, fault } = result;
    const problems = result.receipt.problems.map(({ code, location }) => ({ code, location }));
    const type = this.labelOf(inbound);
    return {
      outcome,
      door,
      source,
      type,
      messageId,
      milliseconds,
      problems,
      unavailable,
      unrouted,
      fault,
    };
  }

  /** A sender may write anything in MSH-9, and none of that may reach a log or a metric. */
  private labelOf({ message, reading }: Inbound): string {
    if (message === undefined) return '';
    const isKnown = reading !== undefined || this.context.mapper.typeOf(message) !== undefined;
    return (isKnown && /^[A-Z]{3}(\^[A-Z]\d\d$)?/.exec(typeOf(message))?.[0]) || 'other';
  }
}

/** Dropped files have no peer, so all of them count as one connection. */
function connectionOf({ door, peer }: Origin): string {
  return `${door} ${peer}`;
}

function precedenceFor(
  { bytes, reading, sequence, copyKey }: Inbound,
  { screener }: Context,
): Precedence {
  const { keys = [], marks, follows } = reading ? precedenceOf(reading.facts) : {};
  const large = bytes.length > LARGE_BYTES ? 'large message' : undefined;
  const own = [large, sequence?.key, copyKey].filter((key) => key !== undefined);
  return {
    keys: keys.concat(own, (reading && screener?.keysOf(reading.facts)) ?? []),
    marks,
    follows,
  };
}

/**
 * The error for a sender whose message was not stored. The store's own error names folders and
 * hosts, so only /health shows that.
 */
function notStored(error?: unknown): Problem {
  const isLocked = error instanceof Unavailable && error.code === 206;
  const reason = `the store is ${isLocked ? 'locked' : 'unavailable'}; send the message again later`;
  return { code: isLocked ? 206 : 207, reason, location: {} };
}
