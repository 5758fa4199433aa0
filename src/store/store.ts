/**
 * One interface over SQLite and PostgreSQL. Work is optimistic: a writer reads what it needs,
 * decides with no lock held, and commits with the versions that it saw. If another got there
 * first, nothing of that commit is written and the writer starts again.
 */
import type { Problem } from '../common/problem.js';
import type { IdentifiedResource, Release } from '../fhir/resource.js';

/** A small versioned record of the bridge's own: an order's state, a number's link, a counter. */
export interface Entry {
  readonly key: string;
  /** Counts from 1. In a commit: the version to write, one above the one that was read. */
  readonly version: number;
  readonly value: string;
}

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

export interface ResourceWrite {
  readonly type: string;
  readonly id: string;
  /** The version to write, one above the one that was read. */
  readonly version: number;
  /** Absent to delete. `json` is the resource's text; search rows come from the resource. */
  readonly content?: { readonly resource: IdentifiedResource; readonly json: string };
}

export type Outcome = 'accepted' | 'flagged' | 'duplicate' | 'skipped' | 'refused';

/** A message as it arrived, and what became of it. */
export interface LogRecord {
  readonly receivedAt: number;
  readonly door: 'mllp' | 'drop' | 'http' | 'fhir';
  /** The listener's name, or the dropped file's. */
  readonly source: string;
  readonly peer: string;
  readonly application: string;
  readonly facility: string;
  /** MSH-9, as `ORM^O01`. */
  readonly type: string;
  readonly controlId: string;
  /** The character set that it was read in. */
  readonly charset: string;
  readonly outcome: Outcome;
  readonly problems: readonly Problem[];
  /** The orders that it is about. */
  readonly orderIds: readonly string[];
  readonly bytes: Uint8Array;
  readonly replies: readonly Uint8Array[];
}

export interface LoggedMessage extends LogRecord {
  /** Rises in the order of commits. */
  readonly id: number;
}

/** All that one message changes. It is written whole or not at all. */
export interface Commit {
  readonly message: LogRecord;
  readonly entries: readonly Entry[];
  readonly resources: readonly ResourceWrite[];
}

export interface Store {
  readonly release: Release;
  /** The entries that exist, by key. */
  entries(keys: readonly string[]): Promise<Map<string, Entry>>;
  /** The current versions that exist, by `Type/id`. */
  resources(references: readonly string[]): Promise<Map<string, StoredResource>>;
  message(id: number): Promise<LoggedMessage | undefined>;
  /**
   * Resolves once the commit is on disk, with the message's id. Commits that wait together share
   * one flush. @throws BridgeError 206 or 207 when the store is locked, full or away.
   */
  commit(commit: Commit): Promise<number | 'conflict'>;
  close(): Promise<void>;
}
