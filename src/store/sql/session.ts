import type { Release } from '../../fhir/resource.js';
import type { Connection } from './statement.js';

/** What an operation that reads is given. */
export interface Session {
  readonly db: Connection;
  readonly release: Release;
}

/**
 * What an operation that writes is given. The transaction holds the locks that locks.ts names for
 * it, so what it reads of those records stays true until it ends.
 */
export interface Transaction extends Session {
  /** By the database's clock, which all nodes share. */
  readonly now: number;
  /**
   * A small number that no other running transaction has. Running totals are kept in a row for
   * each slot, so that no writer waits for another to update them.
   */
  readonly slot: number;
  /**
   * Lets other writes run in the middle of a large commit. SQLite has one writer at a time, so
   * there it commits what has been written so far, which must be invisible to readers.
   * Resolves to true if another process may have changed what this transaction has read.
   */
  pause(): Promise<boolean>;
}
