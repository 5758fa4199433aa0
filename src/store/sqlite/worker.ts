/** The entry of a thread that writes or scans, so that the main thread never waits for the disk. */
import { parentPort, workerData } from 'node:worker_threads';
import { Unavailable } from '../errors.js';
import { perform, SCANS, type Request } from '../operations.js';
import { GroupCommitter } from '../writer.js';
import { explain, SqliteConnection } from './connection.js';
import { CHECKPOINT, inBundles, type Answer, type Assignment, type Question } from './protocol.js';

const { role, file, release, patienceMs } = workerData as Assignment;
const db = new SqliteConnection(file, patienceMs);

function startWriter(): (request: Request) => Promise<unknown> {
  // The cache is small because SQLite may walk all of it at the end of each transaction.
  db.database.exec(`
    PRAGMA cache_size = -8192;
    PRAGMA wal_autocheckpoint = 0;
    PRAGMA journal_size_limit = ${128 * 1024 * 1024}`);
  const writer = new GroupCommitter((work) =>
    db
      .transaction(() => work({ db, release, now: Date.now() }))
      .catch((error: unknown) => {
        throw explain(error);
      }),
  );
  return (request) => writer.write(request);
}

function startScanner(): (request: Request) => Promise<unknown> {
  db.database.exec('PRAGMA query_only = ON');
  return async (request) => perform(SCANS, { db, release }, request);
}

const run = role === 'writer' ? startWriter() : startScanner();
const answer = inBundles<Answer>((answers) => parentPort?.postMessage(answers));

function take(question: Question): void {
  const { id } = question;
  const done =
    question.name === CHECKPOINT.name ? db.script('PRAGMA wal_checkpoint(PASSIVE)') : run(question);
  done.then(
    (result) => answer({ id, result }),
    (cause: unknown) => {
      const error = explain(cause);
      answer({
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

parentPort?.on('message', (questions: Question[] | 'close') => {
  if (questions !== 'close') return questions.forEach(take);
  db.database.close();
  parentPort?.close();
});
