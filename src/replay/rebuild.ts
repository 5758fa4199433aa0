import { ownerOf } from '../ledger/ids.js';
import { orderKey } from '../ledger/summary.js';
import type { LoggedMessage, Verdict } from '../store/store.js';
import type { Applied } from '../pipeline/unit-of-work.js';
import { referenceTo } from '../pipeline/workspace.js';
import { isLinkKey, linkedOrders } from './links.js';
import { LogReader } from './log-reader.js';
import type { WorkIndex } from './work-index.js';
import { isWithin, type ReplayOptions } from './options.js';
import { apply, reread, rerun, scratchCommit, type Rerun } from './rerun.js';
import { WriteBehind } from './write-behind.js';

const VERSIONS_A_PAGE = 200;

/**
 * Runs the whole log into a scratch store, whatever the limit: an order or a patient is right only
 * if it is made of all its messages. It notes what there will be to compare.
 */
export class Rebuild {
  readonly log: LogReader;
  private readonly writer: WriteBehind;
  /** The stored versions up to this time have been noted. */
  private indexedAt: number | undefined;

  constructor(
    private readonly options: ReplayOptions,
    private readonly work: WorkIndex,
  ) {
    this.log = new LogReader(options.store);
    this.writer = new WriteBehind(options.scratch);
  }

  /** Goes on to the end of the log as it is now, which a running bridge keeps moving. */
  async catchUp(progress?: ReplayOptions['progress']): Promise<void> {
    const { store, signal } = this.options;
    const { lastId: last } = await store.log.bounds();
    await this.indexStoredVersions();
    for await (const logged of this.log.upTo(last, signal)) {
      const result = await rerun(logged, this.writer.view, this.options);
      if (result) await this.take(logged, result);
      progress?.('messages', logged.id, last);
    }
    await this.writer.flush();
  }

  private async indexStoredVersions(): Promise<void> {
    const { store, signal } = this.options;
    const filter = { since: this.indexedAt, limit: VERSIONS_A_PAGE };
    let cursor: string | undefined;
    do {
      const { items, next } = await store.history({ ...filter, cursor });
      if (cursor === undefined) this.indexedAt = items[0]?.updatedAt ?? this.indexedAt;
      for (const version of items) this.work.stored(version);
      cursor = next;
    } while (cursor !== undefined && !signal?.aborted);
  }

  private async take(logged: LoggedMessage, { verdict, applied, failure }: Rerun): Promise<void> {
    const { work, options } = this;
    const known = logged.orderIds.length > 0 ? logged.orderIds : await this.prunedOrdersOf(logged);
    // A message that fails today must not hold back an order that it is merely flagged against.
    const flaggedFor = new Set(
      failure === undefined ? [] : verdict.problems.map(({ orderId }) => orderId),
    );
    const changed = verdict.orderIds.filter((id) => !flaggedFor.has(id));
    // A patient that ADT changes is compared and committed as an order is.
    const orderIds = [...new Set([...known, ...changed, ...(applied?.patientIds ?? [])])];
    const selected = isWithin(options.limit ?? {}, logged);
    for (const id of orderIds) work.mention(id, logged.id, selected);
    if (failure !== undefined) {
      const written = await options.store.writtenBy(logged.id);
      const references = written.map(({ type, id }) => `${type}/${id}`);
      // A write through the FHIR API fails if what it refers to came in a pruned message.
      const isCutOff = this.log.prunedUpTo > 0 && verdict.problems[0]?.code === 204;
      work.fail(orderIds, references, { cause: isCutOff ? 'pruned' : 'failed', reason: failure });
    } else if (differs(logged, verdict)) {
      work.joinClusters(orderIds);
      work.verdict({ messageId: logged.id, was: logged.outcome, verdict });
    }
    if (applied === undefined) return;
    this.noteChanges(logged.id, applied);
    await this.writer.commit(scratchCommit(logged, applied));
  }

  /**
   * The orders of a message that was not applied before, as the real store knows them. Their own
   * messages may be pruned.
   */
  private async prunedOrdersOf(logged: LoggedMessage): Promise<readonly string[]> {
    if (this.log.prunedUpTo === 0 || logged.door === 'fhir') return [];
    const { options } = this;
    return (await apply(reread(logged, options), options.store, options)).verdict.orderIds;
  }

  private noteChanges(messageId: number, applied: Applied): void {
    const { work } = this;
    const orderIds = new Set(applied.orderIds);
    for (const { survivor, absorbed } of applied.decision.merges)
      work.joinClusters([survivor, absorbed]);
    if (applied.patientIds && orderIds.size > 0)
      work.joinClusters([...applied.patientIds, ...orderIds]);
    for (const { type, id } of applied.resources) work.rebuilt(type, id);
    const written = applied.resources.map(({ type, id }) => ({ resourceType: type, id }));
    for (const named of [...applied.stated, ...written]) {
      if (!orderIds.has(ownerOf(named.id))) work.share(messageId, 'resource', referenceTo(named));
    }
    for (const { key, value } of applied.entries) {
      if (isLinkKey(key)) {
        for (const id of linkedOrders(value)) if (orderIds.has(id)) work.link(id, key);
      } else if (!key.startsWith(orderKey(''))) {
        work.share(messageId, 'entry', key);
      }
    }
  }
}

function differs(was: Verdict, now: Verdict): boolean {
  const orders = ({ orderIds }: Verdict): string => orderIds.toSorted().join();
  return was.outcome !== now.outcome || orders(was) !== orders(now);
}
