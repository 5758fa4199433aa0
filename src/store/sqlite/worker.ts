/** The entry of a thread that writes or scans, so that the main thread never waits for the disk. */
import { parentPort, workerData } from 'node:worker_threads';
import { Unavailable } from '../errors.js';
import { perform, SCANS, type Request } from '../operations.js';
import { Writer } from '../writer.js';
import { explain, SqliteConnection } from './connection.js';
import type { Answer, Assignment, Question } from './protocol.js';

const { role, file, release, patienceMs } = workerData as Assignment;
const db = new SqliteConnection(file, patienceMs);

function startWriter(): (request: Request) => Promise<unknown> {
  // The cache is small because SQLite may walk all of it at the end of each transaction. A longer
  // log means less copying, but commits wait while a checkpoint copies it.
  db.database.exec(`
    PRAGMA cache_size = -8192;
    PRAGMA wal_autocheckpoint = 8000;
    PRAGMA journal_size_limit = ${64 * 1024 * 1024}`);
  const writer = new Writer((work) =>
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
let answers: Answer[] = [];

/** The answers to one batch travel together. */
function answer(one: Answer): void {
  if (answers.push(one) > 1) return;
  process.nextTick(() => {
    parentPort?.postMessage(answers);
    answers = [];
  });
}

parentPort?.on('message', (question: Question) => {
  if (question === 'close') {
    db.database.close();
    parentPort?.close();
    return;
  }
  const { id } = question;
  run(question).then(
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
});
