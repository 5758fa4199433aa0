/** The entry of a thread that writes or scans, so that the main thread never waits for the disk. */
import { parentPort, workerData } from 'node:worker_threads';
import { Unavailable } from '../errors.js';
import { perform, SCANS, type Request } from '../operations.js';
import { GroupCommitter } from '../writer.js';
import { toStoreError, SqliteConnection } from './connection.js';
import {
  CHECKPOINT,
  inBundles,
  type Response,
  type ThreadSetup,
  type NumberedRequest,
} from './protocol.js';
import { Transactions } from './transactions.js';

const { role, file, release, patienceMs } = workerData as ThreadSetup;
const db = new SqliteConnection(file, patienceMs);

function startWriter(): (request: Request) => Promise<unknown> {
  // The cache is small because SQLite may walk all of it at the end of each transaction.
  db.database.exec(`
    PRAGMA cache_size = -8192;
    PRAGMA wal_autocheckpoint = 0;
    PRAGMA journal_size_limit = ${128 * 1024 * 1024}`);
  const transactions = new Transactions(db, release);
  const writer = new GroupCommitter((_, work) => transactions.run(work));
  return (request) => writer.write(request);
}

function startScanner(): (request: Request) => Promise<unknown> {
  db.database.exec('PRAGMA query_only = ON');
  return async (request) => perform(SCANS, { db, release }, request);
}

const run = role === 'writer' ? startWriter() : startScanner();
const respond = inBundles<Response>((responses) => parentPort?.postMessage(responses));

function take(request: NumberedRequest): void {
  const { id } = request;
  const done =
    request.name === CHECKPOINT.name ? db.script('PRAGMA wal_checkpoint(PASSIVE)') : run(request);
  done.then(
    (result) => respond({ id, result }),
    (cause: unknown) => {
      const error = toStoreError(cause);
      respond({
        id,
        error: {
          code: error.code,
          reason: error.reason,
          unavailable: error instanceof Unavailable,
        },
      });
    },
  );
}

parentPort?.on('message', (requests: NumberedRequest[] | 'close') => {
  if (requests !== 'close') return requests.forEach(take);
  db.database.close();
  parentPort?.close();
});
