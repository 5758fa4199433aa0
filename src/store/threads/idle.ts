/**
 * Workers whose store has closed wait here a moment for the next one. A new worker takes a fifth of a
 * second to load, and `orderbridge test` opens a store for every story.
 */
import { Worker } from 'node:worker_threads';

/** The folder whose `worker.js` a worker runs. */
export type Database = 'sqlite' | 'postgres';

const MOST_IDLE = 6;
const IDLE_MS = 5000;

const idle = new Map<Worker, { readonly database: Database; readonly timer: NodeJS.Timeout }>();

/** Gives an idle worker for this kind of database, or else a new one. */
export function takeWorker(database: Database): Worker {
  for (const [worker, waiting] of idle) {
    if (waiting.database !== database) continue;
    clearTimeout(waiting.timer);
    idle.delete(worker);
    return worker;
  }
  const entry = new URL(`../../../dist/store/${database}/worker.js`, import.meta.url);
  // Options of the host process, such as --input-type, may not suit a worker.
  const worker = new Worker(entry, { execArgv: [] });
  return worker.on('error', () => undefined).on('exit', () => idle.delete(worker));
}

/** Takes back a worker that has closed its connection. It does not keep the process alive. */
export function returnWorker(database: Database, worker: Worker): void {
  const end = (): void => {
    idle.delete(worker);
    void worker.terminate();
  };
  worker.unref();
  if (idle.size >= MOST_IDLE) end();
  else idle.set(worker, { database, timer: setTimeout(end, IDLE_MS).unref() });
}
