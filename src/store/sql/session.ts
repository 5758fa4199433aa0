import type { Release } from '../../fhir/resource.js';
import type { Connection } from './statement.js';

/** What an operation that reads is given. */
export interface Session {
  readonly db: Connection;
  readonly release: Release;
}

/**
 * What an operation that writes is given. On either database one transaction writes at a time, so
 * what it reads stays true until it ends, and ids rise in the order of commits.
 */
export interface Transaction extends Session {
  /** By the database's clock, which all nodes share. */
  readonly now: number;
}
