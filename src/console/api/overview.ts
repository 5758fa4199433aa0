/** Gathers the overview's figures. None is about a patient, so polling them is not audited. */
import type { DestinationStatus } from '../../outbox/destination.js';
import type { Backlog, Sender, Store } from '../../store/store.js';
import type { PartyName } from '../routes/common.js';
import type { DestinationView, Overview, Traffic } from '../routes/overview.js';
import { countAttention } from './attention/list.js';
import type { ConsoleContext } from './context.js';

const MINUTE = 60_000;
const SENDERS_SHOWN = 100;
const OVERDUE_SHOWN = 6;

/** The traffic chart's ranges. */
export const RANGES = {
  '1h': { buckets: 60, bucketMinutes: 1 },
  '6h': { buckets: 72, bucketMinutes: 5 },
  '24h': { buckets: 72, bucketMinutes: 20 },
  '7d': { buckets: 84, bucketMinutes: 120 },
  '30d': { buckets: 90, bucketMinutes: 480 },
} as const;

export type Range = keyof typeof RANGES;

interface OverviewOptions {
  readonly range: Range;
  readonly quietMinutes: number;
  readonly unansweredMinutes: number;
}

/** All that the overview screen shows. */
export async function overview(
  { store, monitor }: ConsoleContext,
  options: OverviewOptions,
): Promise<Overview> {
  const now = Date.now();
  // A whole minute, so that the list of orders can be asked for with the same bound.
  const before = (Math.floor(now / MINUTE) - options.unansweredMinutes) * MINUTE;
  const [health, traffic, destinations, backlogs, attention, unanswered, overdue, senders] =
    await Promise.all([
      store.health(),
      trafficOf(store, options.range, now),
      monitor.destinations(),
      store.outbox.backlog(),
      countAttention(store),
      store.orders.count({ answered: false, before }),
      store.orders.list({ answered: false, before, limit: OVERDUE_SHOWN }),
      store.log.senders(),
    ]);
  return {
    now,
    storeFault: health.ok ? undefined : health.reason,
    traffic,
    listeners: monitor.listeners(),
    folders: monitor.folders(),
    destinations: [...destinations, ...unconfigured(backlogs, destinations)],
    attention,
    unanswered,
    overdueIds: overdue.items.map(({ id }) => id),
    senders: quietFirst(senders, now - options.quietMinutes * MINUTE).slice(0, SENDERS_SHOWN),
    otherSenders: Math.max(0, senders.length - SENDERS_SHOWN),
    reloads: monitor.reloads(),
  };
}

/** The arrivals of a range that ends now, from all senders or from one. */
export async function trafficOf(
  store: Store,
  range: Range,
  now: number,
  sender?: PartyName,
): Promise<Traffic> {
  const { buckets: length, bucketMinutes } = RANGES[range];
  const width = bucketMinutes * MINUTE;
  const since = (Math.floor(now / width) - length + 1) * width;
  const buckets: Traffic['buckets'] = Array.from({ length }, (_, index) => {
    return { at: since + index * width, counts: {} };
  });
  for (const { at, outcome, count } of await store.log.traffic({ since }, bucketMinutes, sender)) {
    const bucket = buckets[(at - since) / width];
    if (bucket) bucket.counts[outcome] = count;
  }
  return { bucketMinutes, buckets };
}

/** Destinations that have deliveries, and that the settings no longer name: nothing sends them. */
function unconfigured(backlogs: Backlog[], configured: DestinationStatus[]): DestinationView[] {
  return backlogs
    .filter(({ destination }) => !configured.some(({ name }) => name === destination))
    .filter(({ waiting, dead }) => waiting + dead > 0)
    .map(({ destination: name, waiting: backlog, dead: deadLetters, oldestAt }) => {
      return { name, state: 'not configured', backlog, oldestAt, deadLetters };
    });
}

/** Sorts quiet senders first, and of those the busiest: their silence matters most. */
function quietFirst(senders: Sender[], quietBefore: number): Overview['senders'] {
  return senders
    .map((sender) => ({ ...sender, isQuiet: sender.lastReceivedAt < quietBefore }))
    .sort((a, b) => Number(b.isQuiet) - Number(a.isQuiet) || b.messages - a.messages);
}
