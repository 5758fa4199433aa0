/** The entry of the thread that commits, so that compressing and indexing take no time from converting. */
import type { Release } from '../../fhir/resource.js';
import { serveRequests } from '../threads/serve.js';
import { Pool } from './pool.js';
import { committerOn } from './transactions.js';

/** What the thread is started with. */
export interface PostgresSetup {
  readonly url: string;
  readonly release: Release;
}

serveRequests(({ url, release }: PostgresSetup) => {
  const pool = new Pool(url, 'write');
  const committer = committerOn(pool, release);
  return { run: (request) => committer.write(request), close: () => pool.close() };
});
