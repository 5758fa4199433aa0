/** Builds a new store, in any release, from the log of another, which is only read. */
import { BridgeError } from '../../common/problem.js';
import type { Entry, LoggedMessage, Store } from '../../store/store.js';
import { peekHeader } from '../../v2/parse.js';
import { sequenceOf } from '../sequence.js';
import { lastMessageId, LogReader } from './log-reader.js';
import type { ReplayOptions, Totals } from './options.js';
import { rerun, type Rerun } from './rerun.js';
import { WriteBehind } from './write-behind.js';

export interface IntoOptions extends Omit<ReplayOptions, 'limit'> {
  /** Of the mapper's release. It is empty, or was left by an earlier run from the same store. */
  readonly target: Store;
}

/** How far the new store has come. It is committed with each message, so a run can go on. */
interface Bookmark {
  /** The id and time of the last message taken from the old store. */
  readonly after: number;
  readonly receivedAt: number;
  /** The messages of the new store. */
  readonly logged: number;
}

const BOOKMARK = 'replay:into';

export async function replayInto(options: IntoOptions): Promise<Totals> {
  const { store, target, signal } = options;
  const bookmark = await bookmarkOf(target, store);
  const log = new LogReader(store, bookmark?.after);
  const copier = new Copier(options, bookmark?.logged ?? 0);
  const last = await lastMessageId(store);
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
  if ((await lastMessageId(target)) !== (bookmark?.logged ?? 0)) {
    throw new BridgeError(205, 'the store of --into has messages of its own; name a new one');
  }
  if (bookmark && (await source.message(bookmark.after))?.receivedAt !== bookmark.receivedAt) {
    throw new BridgeError(205, 'the store of --into was begun from another log; name a new one');
  }
  return bookmark;
}

class Copier {
  readonly writer: WriteBehind;

  constructor(
    private readonly options: IntoOptions,
    private logged: number,
  ) {
    this.writer = new WriteBehind(options.target);
  }

  async copy(logged: LoggedMessage): Promise<void> {
    const result = await rerun(logged, this.writer.view, this.options);
    await this.commit(logged, result);
    const [was, now] = [logged.outcome, result?.verdict.outcome ?? logged.outcome];
    const { report } = this.options;
    if (result?.failure !== undefined) {
      const subject = `message ${logged.id}`;
      await report({ kind: 'left', subject, cause: 'failed', reason: result.failure });
    } else if (was !== now) {
      await report({ kind: 'message', message: logged.id, was, now });
    }
  }

  private async commit(logged: LoggedMessage, result: Rerun | undefined): Promise<void> {
    const { id, resolution, ...record } = logged;
    const { entries = [], resources = [], orders } = result?.applied ?? {};
    const bookmark: Bookmark = { after: id, receivedAt: record.receivedAt, logged: ++this.logged };
    const own = [
      ...(await this.entry(BOOKMARK, JSON.stringify(bookmark))),
      ...(await this.sequenceEntry(logged)),
    ];
    const message = { ...record, ...result?.verdict };
    // A message that fails here is to be tried afresh if it comes again.
    const messageKeys = result?.failure === undefined ? await this.options.store.log.keys(id) : [];
    await this.writer.commit(
      { message, entries: [...entries, ...own], resources, orders, messageKeys },
      message.outcome === record.outcome ? resolution : undefined,
    );
  }

  /** Where the sender's numbered stream stands, so that it can go on with the new store. */
  private async sequenceEntry({ bytes, charset, door }: LoggedMessage): Promise<Entry[]> {
    const header = door === 'fhir' || charset === '' ? undefined : peekHeader(bytes, { charset });
    const key = header && sequenceOf(header)?.key;
    if (key === undefined) return [];
    const stream = (await this.options.store.entries([key])).get(key);
    return stream ? this.entry(key, stream.value) : [];
  }

  private async entry(key: string, value: string): Promise<Entry[]> {
    const stored = (await this.writer.view.entries([key])).get(key);
    return stored?.value === value ? [] : [{ key, value, version: (stored?.version ?? 0) + 1 }];
  }
}
