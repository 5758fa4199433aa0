/**
 * One interface over SQLite and PostgreSQL. Work is optimistic: a writer reads what it needs,
 * decides with no lock held, and commits with the versions that it saw. If another got there
 * first, nothing of that commit is written and the writer starts again.
 */
import type { IdentifiedResource, Release } from '../fhir/resource.js';
import type { Query } from '../fhir/search/query.js';
import type { AuditLog } from './api/audit.js';
import type { LoggedMessage, LogRecord, MessageLog, Verdict } from './api/log.js';
import type { OrderIndex, OrderSummary } from './api/orders.js';
import type { Leases, NewDelivery, Outbox } from './api/outbox.js';
import type { Page, Paging } from './api/page.js';

export type * from './api/audit.js';
export type * from './api/log.js';
export type * from './api/orders.js';
export type * from './api/outbox.js';
export type * from './api/page.js';

/** A small versioned record of the bridge's own: an order's state, a number's link, a counter. */
export interface Entry {
  readonly key: string;
  /** Counts from 1. In a commit: the version to write, one above the one that was read. */
  readonly version: number;
  readonly value: string;
}

/** One version of a resource. */
export interface StoredResource {
  readonly type: string;
  readonly id: string;
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly updatedAt: number;
  /** JSON text with no version or time in it; absent when this version is a deletion. */
  readonly json?: string;
  /** The logged message that made this version. */
  readonly messageId: number;
}

/** A version without its text. */
export interface ResourceSummary extends Omit<StoredResource, 'json'> {
  /** The length of its JSON text. */
  readonly size: number;
}

/** A resource and its JSON text. The store keeps and indexes the text. */
export interface Content {
  readonly resource: IdentifiedResource;
  readonly json: string;
}

/** A new version of a resource. */
export interface ResourceWrite {
  readonly type: string;
  readonly id: string;
  /** The version to write, one above the one that was read. */
  readonly version: number;
  /** Absent to delete. */
  readonly content?: Content;
}

/** What a commit writes: all of it, or none. It names each entry and resource at most once. */
interface Changes {
  readonly entries: readonly Entry[];
  readonly resources: readonly ResourceWrite[];
  /** Keys by which `messageByKey` finds the message. One that is taken is a conflict. */
  readonly messageKeys?: readonly string[];
  /** Each replaces the summary of its order. */
  readonly orders?: readonly OrderSummary[];
  readonly deliveries?: readonly NewDelivery[];
}

/** All that one message changes. */
export interface Commit extends Changes {
  readonly message: LogRecord;
}

/** Changes on behalf of a message that is already in the log, as replay makes them. */
export interface Revision extends Changes {
  readonly messageId: number;
  /** Replaces what the log says became of the message. */
  readonly verdict?: Verdict;
  /** New verdicts for other messages, which must change in the same commit as their order. */
  readonly verdicts?: readonly { readonly messageId: number; readonly verdict: Verdict }[];
}

/** Entries that belong to no message, such as how far a replay has come. */
export interface Bookkeeping {
  readonly entries: readonly Entry[];
}

/** Selects the history of one resource, of one type, or of the whole store. It is listed newest first. */
export interface HistoryFilter extends Paging {
  readonly type?: string;
  readonly id?: string;
  /** Only versions written at or after this time. */
  readonly since?: number;
}

/** Selects among the versions that a message wrote. */
export interface WrittenFilter {
  /** Only the resources of these orders and patients, whose ids start with theirs. */
  readonly owners?: readonly string[];
  readonly limit?: number;
}

/** One page of the results of a search. */
export interface SearchPage extends Page<StoredResource> {
  /** Present when it was asked for. */
  readonly total?: number;
}

/** Whether the store can be written, and if not, why. */
export type Health = { readonly ok: true } | { readonly ok: false; readonly reason: string };

/** Any method may throw BridgeError 206 (locked) or 207 (full, away or closed). */
export interface Store {
  readonly release: Release;
  readonly log: MessageLog;
  readonly orders: OrderIndex;
  readonly outbox: Outbox;
  readonly leases: Leases;
  readonly audit: AuditLog;

  /** The entries that exist, by key. */
  entries(keys: readonly string[]): Promise<Map<string, Entry>>;
  /** The entry, if it can be had with no look-up. Undefined does not mean that there is none. */
  cachedEntry(key: string): Entry | undefined;
  /** The current versions that exist, by `Type/id`. A deleted resource has one, with no `json`. */
  resources(references: readonly string[]): Promise<Map<string, StoredResource>>;
  message(id: number): Promise<LoggedMessage | undefined>;
  /** The message that was committed with this among its `messageKeys`. */
  messageByKey(key: string): Promise<LoggedMessage | undefined>;
  /**
   * Resolves once the commit is on disk, with the message's id (0 for bookkeeping). Commits that
   * share a record take effect in the order of the calls. Those that wait together share one flush.
   */
  commit(commit: Commit | Revision | Bookkeeping): Promise<number | 'conflict'>;

  /** The current version. */
  read(type: string, id: string): Promise<StoredResource | undefined>;
  vread(type: string, id: string, version: number): Promise<StoredResource | undefined>;
  /** A page ends early at `PAGE_BYTES`. No version is listed while an earlier one is still to land. */
  history(filter: HistoryFilter): Promise<Page<StoredResource>>;
  /** The versions that a message wrote. For the reverse, see `log.list({ resource })`. */
  writtenBy(messageId: number, filter?: WrittenFilter): Promise<StoredResource[]>;
  /** The undeleted resources whose ids start with those of these orders or patients, oldest first. */
  ownedBy(ownerIds: readonly string[]): Promise<ResourceSummary[]>;
  /**
   * Current versions that are not deleted. A page ends early at `PAGE_BYTES`.
   * @throws BridgeError 102 for a cursor of another listing.
   */
  search(query: Query, options?: { cursor?: string; total?: boolean }): Promise<SearchPage>;
  /** All of these types in a patient's compartment, the Patient too if its type is named. */
  patientResources(patientId: string, types: readonly string[]): Promise<StoredResource[]>;

  /** Whether a commit could be written now. Never rejects. */
  health(): Promise<Health>;
  /** Waits for the requests that are under way, and takes no more. */
  close(): Promise<void>;
}
