/** Lists what waits for a person, in order of arrival and grouped by cause. */
import { digest } from '../../../common/digest.js';
import { describeLocation } from '../../../common/problem.js';
import { retryOf } from '../../../inbound/v2/held-results.js';
import { eachItem } from '../../../store/paging.js';
import type { MessageSummary, Store } from '../../../store/store.js';
import type {
  AttentionCounts,
  AttentionKind,
  AttentionPage,
  Cause,
} from '../../routes/attention.js';
import type { DeliveryView } from '../../routes/common.js';
import type { MessageView } from '../../routes/messages.js';
import { messageView, orderLinks, shorten } from '../views.js';

const MOST_READ = 20_000;
const ITEMS_A_PAGE = 50;
const CAUSES_SHOWN = 20;

/** A quoted value or a word with a digit in it; but not an HTTP status or a field's path. */
const VARIABLE = /"(?:[^"\\]|\\.)*"|(?<!HTTP |[\w-])(?![A-Z][A-Z\d]{2}-\d{1,2}\b)[\w-]*\d[\w-]*/g;

interface AttentionFilter {
  readonly kind: AttentionKind;
  readonly destination?: string;
  /** A cause's key. */
  readonly cause?: string;
  /** Only what arrived after the item with this rank. */
  readonly after?: number;
}

interface OpenItem {
  /** Its place in the order of arrival. A retry that failed has the place of the first attempt. */
  readonly rank: number;
  readonly at: number;
  readonly place: string;
  readonly reason: string;
  readonly orderIds: readonly string[];
  readonly item: DeliveryView | MessageView;
}

/** Whether the items of a kind are deliveries, and not messages. */
export const isDeliveryKind = (kind: AttentionKind): boolean =>
  kind === 'dead' || kind === 'failing';

/** How many items of each kind wait for a person. */
export async function countAttention(store: Store): Promise<AttentionCounts> {
  const [backlogs, messages] = await Promise.all([store.outbox.backlog(), store.log.unresolved()]);
  const total = (name: 'dead' | 'failing'): number =>
    backlogs.reduce((sum, backlog) => sum + (backlog[name] ?? 0), 0);
  return { dead: total('dead'), failing: total('failing'), ...messages };
}

/** One page, and the ids of the orders that its items are about. */
export async function attentionPage(
  store: Store,
  filter: AttentionFilter,
): Promise<[AttentionPage, string[]]> {
  const causes = new Map<string, Cause>();
  const matching: OpenItem[] = [];
  let read = 0;
  for await (const open of openItems(store, filter)) {
    if (++read > MOST_READ) break;
    const key = addToCause(causes, open);
    if ((filter.cause ?? key) === key && open.rank > (filter.after ?? 0)) matching.push(open);
  }
  matching.sort((a, b) => a.rank - b.rank);
  const shown = matching.slice(0, ITEMS_A_PAGE);
  const items = shown.map(async ({ item, orderIds }) =>
    'destination' in item ? { ...item, ...(await orderLinks(store, orderIds)) } : item,
  );
  const page = {
    items: await Promise.all(items),
    next: matching.length > shown.length ? String(shown.at(-1)?.rank) : undefined,
    ids: filter.after === undefined ? matching.map(({ item }) => item.id) : undefined,
    causes: [...causes.values()].sort((a, b) => b.count - a.count).slice(0, CAUSES_SHOWN),
    otherCauses: Math.max(0, causes.size - CAUSES_SHOWN),
    readLimit: read > MOST_READ ? MOST_READ : undefined,
  };
  return [page, shown.flatMap(({ orderIds }) => orderIds)];
}

async function* openItems(
  store: Store,
  { kind, destination }: AttentionFilter,
): AsyncGenerator<OpenItem> {
  if (kind === 'flagged' || kind === 'refused') {
    const filter = { outcome: kind, unresolved: true, oldestFirst: true };
    for await (const message of eachItem((paging) => store.log.list({ ...filter, ...paging }))) {
      yield openMessage(message);
    }
    return;
  }
  const filter = {
    destination,
    oldestFirst: true,
    ...(kind === 'dead' ? { state: kind } : { failing: true }),
  };
  for await (const item of eachItem((paging) => store.outbox.list({ ...filter, ...paging }))) {
    const { id, createdAt, orderIds } = item;
    yield { rank: id, at: createdAt, place: item.destination, reason: item.reason, orderIds, item };
  }
}

function openMessage(message: MessageSummary): OpenItem {
  const { reason = '', location = {} } = message.problems[0] ?? {};
  return {
    rank: retryOf(message) ?? message.id,
    at: message.receivedAt,
    place:
      `${message.type} ${describeLocation({ segment: location.segment, field: location.field })}`.trim(),
    reason,
    orderIds: message.orderIds,
    item: messageView(message, 1),
  };
}

/** Counts an item under its cause, and gives the cause's key. */
function addToCause(causes: Map<string, Cause>, { place, at, ...open }: OpenItem): string {
  const own = shorten(open.reason);
  const general = generalReason(own);
  const key = digest(12, place, general);
  const { count = 0, oldestAt = at, reason = own } = causes.get(key) ?? {};
  causes.set(key, {
    key,
    place,
    reason: reason === own ? own : general,
    count: count + 1,
    oldestAt,
  });
  return key;
}

/** A reason without the values and numbers in which its occurrences differ. */
export function generalReason(reason: string): string {
  return reason.replace(VARIABLE, '…');
}
