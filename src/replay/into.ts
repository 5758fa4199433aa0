/** Builds a new store, in any release, from the log of another, which is only read. */
import { BridgeError, type Problem } from '../common/problem.js';
import type { TableMapper } from '../mapping/load.js';
import type { OrderStatus } from '../ledger/facts.js';
import type { Entry, LoggedMessage, LogRecord, Store } from '../store/store.js';
import { fragmentLinks } from '../v2/continuation.js';
import { parse, peekHeader } from '../v2/parse.js';
import { chainKey, isWaitingFragment } from '../inbound/v2/fragments.js';
import { receivedOf } from '../inbound/v2/process.js';
import { commitOf } from '../pipeline/commit.js';
import { sequenceOf } from '../inbound/v2/sequence.js';
import { ReleaseConverter } from './release-converter.js';
import { LogReader } from './log-reader.js';
import type { ReplayOptions, Totals } from './options.js';
import { apply, reread, rerun, type Rerun } from './rerun.js';
import { WriteBehind } from './write-behind.js';

interface IntoOptions extends Omit<ReplayOptions, 'limit'> {
  /** Of the mapper's release. It is empty, or was left by an earlier run from the same store. */
  readonly target: Store;
  /** The tables of the old store's release, which read what was written through the FHIR API. */
  readonly oldMapper: TableMapper;
}

/**
 * The last message that was copied. It is committed with each message, so that a stopped run can
 * resume.
 */
interface Bookmark {
  /** The id and time of the last message taken from the old store. */
  readonly after: number;
  readonly receivedAt?: number;
  /** The messages of the new store. */
  readonly logged: number;
}

const MINUTES_A_YEAR = 365 * 24 * 60;
const BOOKMARK = 'replay:into';
const CONVERTED: Problem = {
  code: 207,
  reason: 'it was written in another FHIR release; what v2 can say of it is logged just before it',
  location: {},
};

/** Copies the log into the target store, and builds its resources there. */
export async function replayInto(options: IntoOptions): Promise<Totals> {
  const { store, target, signal } = options;
  const bookmark = await bookmarkOf(target, store);
  const log = new LogReader(store, bookmark?.after);
  const copier = new Copier(options, bookmark);
  const { lastId: last } = await store.log.bounds();
  for await (const logged of log.upTo(last, signal)) {
    await copier.copy(logged);
    options.progress?.('messages', logged.id, last);
  }
  await copier.writer.flush();
  return { messages: log.count, prunedUpTo: log.prunedUpTo };
}

async function bookmarkOf(target: Store, source: Store): Promise<Bookmark | undefined> {
  const entry = (await target.entries([BOOKMARK])).get(BOOKMARK);
  const bookmark = entry && (JSON.parse(entry.value) as Bookmark);
  const arrivals = await target.log.traffic({}, MINUTES_A_YEAR);
  if (arrivals.reduce((sum, { count }) => sum + count, 0) !== (bookmark?.logged ?? 0)) {
    throw new BridgeError(205, 'the store of --into has messages of its own; name a new one');
  }
  if (bookmark && (await source.message(bookmark.after))?.receivedAt !== bookmark.receivedAt) {
    throw new BridgeError(205, 'the store of --into was begun from another log; name a new one');
  }
  return bookmark;
}

class Copier {
  readonly writer: WriteBehind;
  /** Absent when both stores have one release. */
  private readonly converter: ReleaseConverter | undefined;

  constructor(
    private readonly options: IntoOptions,
    private bookmark: Bookmark = { after: 0, logged: 0 },
  ) {
    const { store, target, oldMapper } = options;
    this.writer = new WriteBehind(target);
    if (store.release === target.release) return;
    this.converter = new ReleaseConverter({ ...options, mapper: oldMapper, refused: false });
  }

  async copy(logged: LoggedMessage): Promise<void> {
    const { converter, options } = this;
    const changesRelease = converter && logged.door === 'fhir' && logged.outcome === 'accepted';
    const result = changesRelease
      ? await this.convertWrite(logged, converter)
      : await rerun(logged, this.writer.view, options);
    // A message that fails here is to be tried afresh if it comes again.
    const keys = result?.failure === undefined ? await options.store.log.keys(logged.id) : [];
    this.bookmark = { ...this.bookmark, after: logged.id, receivedAt: logged.receivedAt };
    await this.commit(logged, result, keys);

    const [was, now] = [logged.outcome, result?.verdict.outcome ?? logged.outcome];
    if (result?.failure !== undefined) {
      const subject = `message ${logged.id}`;
      await options.report({ kind: 'left', subject, cause: 'failed', reason: result.failure });
    } else if (was !== now && !changesRelease) {
      await options.report({ kind: 'message', message: logged.id, was, now });
    }
  }

  /**
   * Carries a FHIR write to another release. The new log gets its v2 messages, which a later replay
   * can read, and then the write.
   */
  private async convertWrite(write: LoggedMessage, converter: ReleaseConverter): Promise<Rerun> {
    const { options, writer } = this;
    const { messages, losses, failure } = await converter.translate(write);
    const failures = failure === undefined ? [] : [failure];
    for (const { text, status } of messages) {
      const arrival = {
        ...write,
        door: 'http',
        source: 'replay',
        bytes: Buffer.from(text),
      } as const;
      const inbound = reread(arrival, options);
      const result = await apply(inbound, writer.view, options);
      const { outcome, problems, orderIds } = result.verdict;
      await this.commit({ ...receivedOf(inbound), ...result.verdict, replies: [] }, result, []);
      if (outcome !== 'accepted') failures.push(problems[0]?.reason ?? `it is ${outcome}`);
      const [order] = (await writer.view.orders.get(orderIds)).values();
      if (status && order && order.status !== status)
        losses.push(otherStatus(status, order.status));
    }
    if (losses.length > 0)
      await options.report({ kind: 'lost', message: write.id, problems: losses });
    const [reason] = failures;
    return {
      verdict: {
        outcome: reason === undefined ? 'skipped' : 'flagged',
        problems: [CONVERTED, ...losses],
        orderIds: [],
      },
      failure: reason && `this write through the FHIR API cannot be carried over: ${reason}`,
    };
  }

  private async commit(
    { resolution, ...record }: LogRecord & Pick<LoggedMessage, 'resolution'>,
    result: Rerun | undefined,
    messageKeys: readonly string[],
  ): Promise<void> {
    this.bookmark = { ...this.bookmark, logged: this.bookmark.logged + 1 };
    const entries = [
      ...(await this.entry(BOOKMARK, JSON.stringify(this.bookmark))),
      ...(await this.sequenceEntry(record)),
      ...(await this.fragmentEntry(record)),
    ];
    const { outcome, problems, orderIds, replies } = record;
    const unchanged = { verdict: { outcome, problems, orderIds } };
    const commit = commitOf(record, result ?? unchanged, { replies, entries, messageKeys });
    await this.writer.commit(commit, commit.message.outcome === outcome ? resolution : undefined);
  }

  /** Where the sender's numbered stream stands, so that it can go on with the new store. */
  private async sequenceEntry({ bytes, charset, door }: LogRecord): Promise<Entry[]> {
    const header = door === 'fhir' || charset === '' ? undefined : peekHeader(bytes, { charset });
    return this.copiedEntry(header && sequenceOf(header)?.key);
  }

  /** The record of a waiting fragment, so that its continuation finds it in the new store. */
  private async fragmentEntry(record: LogRecord): Promise<Entry[]> {
    if (!isWaitingFragment(record)) return [];
    const message = parse(record.bytes, { charset: record.charset, limits: this.options.limits });
    const pointer = fragmentLinks(message)?.next;
    return this.copiedEntry(pointer && chainKey(message, pointer));
  }

  private async copiedEntry(key: string | undefined): Promise<Entry[]> {
    if (key === undefined) return [];
    const old = (await this.options.store.entries([key])).get(key);
    return old ? this.entry(key, old.value) : [];
  }

  private async entry(key: string, value: string): Promise<Entry[]> {
    const stored = (await this.writer.view.entries([key])).get(key);
    return stored?.value === value ? [] : [{ key, value, version: (stored?.version ?? 0) + 1 }];
  }
}

function otherStatus(was: OrderStatus, now: OrderStatus): Problem {
  return {
    code: 207,
    reason: `it left its order ${was}, which is ${now} in the new store`,
    location: {},
  };
}
