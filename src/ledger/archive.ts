/**
 * Moves the old reports of a long-lived order, such as a standing order, into entries of their own.
 * A message then reads only the latest reports and those that it names, however many there are.
 */
import type { LedgerCache } from './cache.js';
import type { OrderFacts } from './facts.js';
import { isProvisional } from './report-versions.js';
import type { OrderEvent, OrderState, ReportState } from './state.js';

const LATEST_KEPT = 24;
/** Reports are archived several at a time, so that most messages archive none. */
const BATCH = 8;

interface ArchivedReport {
  readonly report: ReportState;
  readonly events: readonly OrderEvent[];
}

/** Archives the order's old reports. The latest open and the latest closed one of each test stay. */
export function archiveOldReports(cache: LedgerCache, order: OrderState): void {
  const { reports } = order;
  // An order with no placer number or no patient may yet need all its resources rewritten.
  if (reports.length < LATEST_KEPT + BATCH || !order.placerNumber || !order.patient) return;
  const kindOf = ({ key, version }: ReportState): string =>
    `${key} ${isProvisional(version?.stage ?? 'pending')}`;
  const kept = new Set(new Map(reports.map((report) => [kindOf(report), report])).values());
  const old = new Map<string | undefined, { report: ReportState; events: OrderEvent[] }>();
  for (const report of reports.slice(0, -LATEST_KEPT)) {
    if (!kept.has(report) && report.number !== '') old.set(report.suffix, { report, events: [] });
  }
  if (old.size < BATCH) return;
  for (const event of order.events) old.get(event.report)?.events.push(event);
  for (const archived of old.values()) cache.write(keyOf(cache, order, archived.report), archived);
  order.events = order.events.filter((event) => !old.has(event.report));
  order.reports = reports.filter((report) => old.get(report.suffix)?.report !== report);
  order.hasArchive = true;
}

/** Brings back the archived reports that a message states again, with their events. */
export function restoreReports(
  cache: LedgerCache,
  order: OrderState,
  { groups }: OrderFacts,
): void {
  if (!order.hasArchive) return;
  const present = new Set(order.reports.map(({ suffix }) => suffix));
  for (const { report: stated } of groups) {
    const archived = stated && cache.read<ArchivedReport>(keyOf(cache, order, stated));
    if (archived === undefined || present.has(archived.report.suffix)) continue;
    present.add(archived.report.suffix);
    order.reports.push(archived.report);
    for (const event of archived.events) order.events.push(event);
  }
}

function keyOf(
  cache: LedgerCache,
  order: OrderState,
  { key, number }: Pick<ReportState, 'key' | 'number'>,
): string {
  return cache.key('r', [order.id, key, number].join('\r'));
}
