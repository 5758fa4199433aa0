/** Replays a store's log onto that store: rebuild it apart, then commit only what differs. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { BridgeError } from '../common/problem.js';
import type { NewDelivery, Revision, StoredResource } from '../store/store.js';
import { encodeChanges } from '../outbox/changes.js';
import { aliasesOf, compare, type Comparison } from './compare.js';
import { WorkIndex, type OrderCluster } from './work-index.js';
import type { Notifier } from '../pipeline/writer.js';
import type { SkipReason, ReplayOptions, Totals } from './options.js';
import { Rebuild } from './rebuild.js';
import { referencesIn, revisionOf, type ResourceRevision } from './resources.js';

interface InPlaceOptions extends ReplayOptions {
  readonly dryRun?: boolean;
  /** The names of the FHIR servers that get the new versions. */
  readonly deliverTo?: readonly string[];
  /** Gives the notifications that subscriptions are due for the new versions. */
  readonly notifier?: Notifier;
}

const MOST_ATTEMPTS = 8;
const PAGE = 200;
const BUSY: SkipReason = { cause: 'busy', reason: 'new messages kept changing it; replay again' };

/** Replays the log, and commits a new version of whatever comes out differently. */
export async function replayInPlace(options: InPlaceOptions): Promise<Totals> {
  const work = new WorkIndex();
  try {
    return await new InPlace(options, work).run();
  } finally {
    work.close();
  }
}

class InPlace {
  private readonly rebuild: Rebuild;

  constructor(
    private readonly options: InPlaceOptions,
    private readonly work: WorkIndex,
  ) {
    this.rebuild = new Rebuild(options, work);
  }

  /**
   * Whether the run was interrupted. After that the scratch store may be incomplete, so nothing
   * more is compared with it.
   */
  private get isStopped(): boolean {
    return this.options.signal?.aborted === true;
  }

  async run(): Promise<Totals> {
    const { work, rebuild, options } = this;
    await rebuild.catchUp(options.progress);
    const total = work.countSelected();
    let done = 0;
    for (const orderId of work.selected()) {
      if (this.isStopped) break;
      await this.reviseOrder(orderId);
      options.progress?.('orders', ++done, total);
      // Reading an embedded store never yields to the event loop, which has to run to handle Ctrl-C.
      if (done % PAGE === 0) await letOthersRun();
    }
    await this.removeOrphans();
    return { messages: rebuild.log.count, prunedUpTo: rebuild.log.prunedUpTo };
  }

  private async reviseOrder(orderId: string): Promise<void> {
    const { work, rebuild } = this;
    for (let attempt = 1; !this.isStopped; attempt++) {
      const cluster = work.clusterOf(orderId);
      if (cluster === undefined) return;
      const { prunedUpTo } = rebuild.log;
      const aliases = prunedUpTo > 0 ? await aliasesOf(cluster.orderIds, this.options.store) : [];
      const skipReason = work.skipReason(
        cluster.orderIds,
        [...cluster.own, ...aliases],
        prunedUpTo,
      );
      if (skipReason) return this.skip(cluster, skipReason);
      const found = await compare(cluster, { ...this.options, work, prunedUpTo });
      if (found.skipReason) return this.skip(cluster, found.skipReason);
      if (!found.differs || (await this.revise(cluster, found)))
        return this.markDone(cluster, found);
      if (attempt === MOST_ATTEMPTS) return this.skip(cluster, BUSY);
      await rebuild.catchUp();
    }
  }

  /** Commits the differences. False if a running bridge has changed the orders meanwhile. */
  private async revise(
    cluster: OrderCluster,
    { entries, resources, orders }: Comparison,
  ): Promise<boolean> {
    const { orderIds, messageIds, verdicts } = cluster;
    if (await this.isOvertaken(orderIds, resources)) return false;
    // A resource's first version tells a later replay how far back its history reaches.
    const isFirst = resources.some(({ write }) => write.version === 1);
    const messageId = messageIds.at(isFirst ? 0 : -1) ?? 0;
    return this.commit({ messageId, entries, orders, verdicts }, orderIds, resources);
  }

  private async isOvertaken(
    orderIds: string[],
    resources: readonly ResourceRevision[],
  ): Promise<boolean> {
    const afterId = this.rebuild.log.position;
    if (resources.some(({ stored }) => (stored?.messageId ?? 0) > afterId)) return true;
    for (const orderId of orderIds) {
      const newer = await this.options.store.log.list({ orderId, afterId, limit: 1 });
      if (newer.items.length > 0) return true;
    }
    return false;
  }

  private async commit(
    revision: Omit<Revision, 'resources'>,
    orderIds: readonly string[],
    changed: readonly ResourceRevision[],
  ): Promise<boolean> {
    const { store, dryRun, deliverTo = [], notifier } = this.options;
    if (dryRun) return true;
    const resources = changed.map(({ write }) => write);
    const payload = encodeChanges(resources);
    const deliveries = (resources.length > 0 ? deliverTo : []).map((destination): NewDelivery => ({
      destination,
      orderIds,
      controlId: '',
      payload,
    }));
    deliveries.push(...((await notifier?.(resources)) ?? []));
    try {
      return (await store.commit({ ...revision, resources, deliveries })) !== 'conflict';
    } catch (error) {
      // Retention has just pruned the message.
      if (!(error instanceof BridgeError && error.code === 204)) throw error;
      const { log } = this.rebuild;
      log.prunedUpTo = Math.max(log.prunedUpTo, revision.messageId);
      return false;
    }
  }

  private async markDone(cluster: OrderCluster, { resources, left }: Comparison): Promise<void> {
    const { report } = this.options;
    this.work.markDone(cluster, 'done');
    this.work.rewritten(resources.map(({ change }) => change.resource));
    for (const { messageId: message, was, verdict } of cluster.verdicts) {
      const now = verdict.outcome;
      if (was !== now) await report({ kind: 'message', message, was, now });
    }
    for (const finding of [...resources.map(({ change }) => change), ...left])
      await report(finding);
  }

  private async skip(cluster: OrderCluster, skipReason: SkipReason): Promise<void> {
    this.work.markDone(cluster, 'left');
    // With part of its history missing, an order may have been rebuilt under an id that nobody knows.
    const stored = await this.options.store.orders.get(cluster.orderIds);
    const known = cluster.orderIds.filter((id) => stored.has(id));
    for (const id of known.length > 0 ? known : cluster.orderIds) {
      await this.options.report({ kind: 'left', subject: `order ${id}`, ...skipReason });
    }
  }

  /** Deletes the shared resources that the tables no longer make, unless something refers to them. */
  private async removeOrphans(): Promise<void> {
    const { work, rebuild } = this;
    if (!this.isStopped) await rebuild.catchUp();
    if (this.isStopped || !work.markOrphans(rebuild.log.prunedUpTo)) return;
    for await (const referrer of this.stored('referrer')) work.keep(referencesIn(referrer.json));
    for await (const orphan of this.stored('orphan')) {
      const deletion = revisionOf(orphan);
      if (deletion === undefined) continue;
      const { messageId } = orphan;
      const { orderIds = [] } = (await this.options.store.message(messageId)) ?? {};
      const isDone = await this.commit({ messageId, entries: [] }, orderIds, [deletion]);
      const subject = deletion.change.resource;
      await this.options.report(isDone ? deletion.change : { kind: 'left', subject, ...BUSY });
    }
  }

  private async *stored(mark: 'orphan' | 'referrer'): AsyncGenerator<StoredResource> {
    while (!this.isStopped) {
      const references = this.work.take(mark, PAGE);
      if (references.length === 0) return;
      yield* (await this.options.store.resources(references)).values();
      await letOthersRun();
    }
  }
}
