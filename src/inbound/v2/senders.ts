import { describeProblem, type Problem } from '../../common/problem.js';
import type { ResultsMode, Side } from '../../ledger/facts.js';
import type { Mapper, ReadOptions } from '../../mapping/mapper.js';
import { testEachOrder } from '../../mapping/message-condition.js';
import type { Message } from '../../v2/message.js';
import { matchesParty, senderOf, specificity } from '../../pipeline/parties.js';
import type { Origin } from '../../pipeline/receipt.js';

/** How one sender's messages are read and answered. */
export interface SenderSettings {
  readonly charset?: string;
  /** An IANA zone for times with no offset. */
  readonly timezone?: string;
  readonly side?: Side;
  /** The assigning authority (a name, OID or URI) of identifiers that name none. */
  readonly authority?: string;
  /** What it means when a report is sent again without one of its observations. */
  readonly results?: ResultsMode;
  /** `family` (the default) answers ORM with ORR, OML with ORL; `ack` always sends plain ACK. */
  readonly reply?: 'family' | 'ack';
  /** In enhanced mode, the application reply follows the commit acknowledgement on the connection. */
  readonly bothReplies?: boolean;
  /** Answers a sender whose MSH-15 and MSH-16 ask for nothing, but which waits anyway. */
  readonly alwaysReply?: boolean;
  /** Types that are not about orders: `refuse` (the default) with AR, or accept and only `log`. */
  readonly otherTypes?: 'refuse' | 'log';
  /** Whether its MDM are read. A running bridge reads them by default, unless `otherTypes` is set. */
  readonly mdm?: boolean;
  /** Applies ADT to the patients and visits that are stored. The default, unless `otherTypes` is set. */
  readonly adt?: boolean;
  /** `P` refuses a message whose MSH-11 says that it is a test. */
  readonly processingId?: 'P';
  /** For a sender that fills MSH-13 without keeping to the sequence number protocol. */
  readonly ignoreSequence?: boolean;
  /** For a sender whose messages are whole, though it fills MSH-14 or ends them with a DSC. */
  readonly ignoreContinuation?: boolean;
  /** Folders of tables for this sender alone, laid over the site's. */
  readonly mappings?: readonly string[];
  /** Conditions such as `PID-5.1 = ZZTEST`. A message that meets one is logged, and no more. */
  readonly ignore?: readonly string[];
}

/** Settings for the senders that agree with every one of the three that is given. */
export interface SenderRule extends SenderSettings {
  /** MSH-3: its name or its universal id, in any case. */
  readonly application?: string;
  /** MSH-4, likewise. */
  readonly facility?: string;
  /** A listener's name; `drop` and `http` name those doors. */
  readonly listener?: string;
}

/** Finds the settings for a message. */
export class Senders {
  private readonly rules: readonly SenderRule[];
  /** Whether a message's header has to be looked at before the message can be decoded. */
  readonly chooseCharset: boolean;

  constructor(
    readonly defaults: SenderSettings = {},
    rules: readonly SenderRule[] = [],
  ) {
    const rank = (rule: SenderRule): number => specificity(rule, rule.listener !== undefined);
    this.rules = rules.toSorted((a, b) => rank(a) - rank(b));
    this.chooseCharset = rules.some((rule) => rule.charset !== undefined);
  }

  /** `message` is undefined when it has no readable header. */
  settingsFor(origin: Origin, message: Message | undefined): SenderSettings {
    if (this.rules.length === 0) return this.defaults;
    const listener = origin.door === 'mllp' ? origin.source : origin.door;
    const sender = senderOf(message);
    const rules = this.rules.filter(
      (rule) => (rule.listener ?? listener) === listener && matchesParty(rule, sender),
    );
    const stated = rules.flatMap((rule) =>
      Object.entries(rule).filter(([, value]) => value !== undefined),
    );
    // The conditions of all the rules count, so that a sender's own do not switch off the site's.
    const ignore = rules.flatMap((rule) => rule.ignore ?? []);
    return {
      ...this.defaults,
      ...Object.fromEntries(stated),
      ...(ignore.length > 0 && { ignore }),
    };
  }
}

/** How a running bridge reads a sender's messages. */
export function readOptionsOf(settings: SenderSettings): ReadOptions {
  const { timezone, side, authority, results, otherTypes } = settings;
  return {
    timezone,
    side,
    authority,
    results,
    adt: settings.adt ?? otherTypes === undefined,
    mdm: settings.mdm ?? otherTypes === undefined,
  };
}

/**
 * Loads each sender's own tables now, so that no message meets a fault in them. It gives the
 * warnings about those and the site's tables, each once.
 * @throws BridgeError
 */
export function loadSenderTables(mapper: Mapper, rules: readonly SenderRule[] = []): Problem[] {
  const mappers = [mapper, ...rules.map(({ mappings }) => mapper.forSender(mappings))];
  const warnings = [...new Set(mappers)].flatMap((each) => each.warnings);
  return [...new Map(warnings.map((each) => [describeProblem(each), each])).values()];
}

/**
 * Why a message is ignored, if it is. A condition must hold for every order in the message, so that
 * a test patient takes no real order with it.
 */
export function reasonToIgnore({ ignore }: SenderSettings, message: Message): string | undefined {
  const met = ignore?.find((condition) => testEachOrder(condition, message).every(Boolean));
  return met && `the sender's settings ignore messages with ${met}`;
}
