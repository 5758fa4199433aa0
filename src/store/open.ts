/** Opens a store. Each database's driver is loaded only if it is used. */
import { BridgeError } from '../common/problem.js';
import type { Backend } from './backend.js';
import { storeOver } from './facade.js';
import type { OpenOptions } from './migration/migrate.js';
import type { Store } from './store.js';

/** Where a store is, and how it is to be opened. */
export interface StoreOptions extends OpenOptions {
  /** The folder of an embedded store. */
  readonly data?: string;
  /** A PostgreSQL URL. It is used in place of `data`. */
  readonly database?: string;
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
