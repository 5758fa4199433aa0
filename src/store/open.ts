import { BridgeError } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';
import type { Backend } from './backend.js';
import { storeOver } from './facade.js';
import type { Store } from './store.js';

export interface StoreOptions {
  /** The folder of an embedded store. */
  readonly data?: string;
  /** A PostgreSQL URL. It is used in place of `data`. */
  readonly database?: string;
  /** Absent: the release that the store has, or DSTU2 for a new store. */
  readonly release?: Release;
  /** For an operator's command: the store must exist, and a bridge may be running on it. */
  readonly secondary?: boolean;
  /** Runs if there is no store yet. If it throws, none is made. */
  readonly beforeMaking?: (release: Release) => Promise<void>;
}

/** Opens a store, making it or bringing its format up to date. @throws BridgeError */
export async function openStore(options: StoreOptions): Promise<Store> {
  return storeOver(await openBackend(options));
}

async function openBackend(options: StoreOptions): Promise<Backend> {
  if (options.database !== undefined) {
    const { openPostgres } = await import('./postgres/backend.js');
    return openPostgres(options.database, options);
  }
  if (options.data !== undefined) {
    const { openSqlite } = await import('./sqlite/backend.js');
    return openSqlite(options.data, options);
  }
  throw new BridgeError(101, 'no store is named; give --data DIR or --database URL');
}
