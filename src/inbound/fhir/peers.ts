/** Finds a peer's v2 version and character set in the messages that it has sent. */
import type { TableMapper } from '../../mapping/load.js';
import { V2_VERSIONS } from '../../mapping/to-v2/versions.js';
import type { Party, Side } from '../../ledger/facts.js';
import { compatibleParty, sameParty } from '../../ledger/parties.js';
import { eachItem } from '../../store/paging.js';
import type { MessageSummary, Store } from '../../store/store.js';
import { findCharset, headerNameOf, isWide } from '../../v2/charset.js';
import type { Message } from '../../v2/message.js';
import { peekHeader } from '../../v2/parse.js';
import { isAtLeast } from '../../v2/version.js';
import type { MllpDestination } from '../../outbox/destination.js';
import type { Dispatcher } from '../../outbox/dispatcher.js';
import { matchesParty, senderOf } from '../../pipeline/parties.js';

/** The version and character set in which a peer is written to. */
export interface Dialect {
  readonly version?: string;
  /** What the bytes are written in. */
  readonly charset: string;
  /** MSH-18. */
  readonly charsetName?: string;
}

/** Looks up, in the log, the headers of the messages that v2 peers have sent. */
export class Peers {
  private latest: Promise<Message[]> | undefined;

  constructor(
    private readonly store: Store,
    private readonly mapper: TableMapper,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** The header of the last message that a party sent about an order. */
  async lastAbout(orderId: string, party: Party): Promise<Message | undefined> {
    const isTheirs = ({ door, outcome, application, facility }: MessageSummary): boolean =>
      door !== 'fhir' && outcome !== 'duplicate' && matchesParty({ application, facility }, party);
    // The default page is enough, since the message is usually among the newest.
    for await (const each of eachItem(({ cursor }) => this.store.log.list({ orderId, cursor }))) {
      if (isTheirs(each)) return this.headerOf(each.id);
    }
    return undefined;
  }

  /** The header of the last message from the party, which may be named only in part or not at all. */
  async lastFrom(party: Party, side: Side): Promise<Message | undefined> {
    const headers = await (this.latest ??= this.latestHeaders());
    const same = headers.find((header) => sameParty(senderOf(header), party));
    if (same) return same;
    const route = this.dispatcher.route({ party, side });
    const likely = headers.filter((header) => {
      const sender = senderOf(header);
      const kind = this.mapper.typeOf(header)?.kind;
      const isOnSide =
        kind !== undefined && (kind === 'order' || kind === 'adt') === (side === 'placer');
      const isThere =
        route === undefined || route === this.dispatcher.route({ party: sender, side });
      return isOnSide && isThere && compatibleParty(sender, party);
    });
    return likely.length === 1 ? likely[0] : undefined;
  }

  private async latestHeaders(): Promise<Message[]> {
    const senders = await this.store.log.senders();
    const headers = await Promise.all(senders.map((each) => this.headerOf(each.lastMessageId)));
    return headers.filter((header) => header !== undefined);
  }

  private async headerOf(messageId: number): Promise<Message | undefined> {
    const logged = await this.store.message(messageId);
    // A message that was logged with no character set could not be decoded.
    if (logged === undefined || logged.door === 'fhir' || logged.charset === '') return undefined;
    return peekHeader(logged.bytes, { charset: logged.charset });
  }
}

/**
 * The version and character set to write in: the destination's settings, else what the peer last
 * used.
 */
export function dialectOf(
  settings: Partial<MllpDestination>,
  lastHeader: Message | undefined,
): Dialect {
  const version =
    settings.version ?? (lastHeader && nearestVersion(lastHeader.get('MSH-12.1').trim()));
  const label = lastHeader?.get('MSH-18').trim() ?? '';
  const used = findCharset(settings.charset ?? lastHeader?.charset ?? '') ?? 'utf-8';
  // MLLP's framing bytes may occur inside a wide character.
  const charset = isWide(used) ? 'utf-8' : used;
  if (findCharset(label) === charset) return { version, charset, charsetName: label };
  if (charset === 'utf-8') return { version, charset };
  const isUnlabelled = settings.charset === undefined && label === '';
  return { version, charset, charsetName: isUnlabelled ? '' : headerNameOf(charset) };
}

function nearestVersion(stated: string): string | undefined {
  if (!/^2(\.\d+)+$/.test(stated)) return undefined;
  return V2_VERSIONS.findLast((version) => isAtLeast(stated, version)) ?? V2_VERSIONS[0];
}
