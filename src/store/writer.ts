/** Group commit: the writes that arrive while one transaction is flushed all go into the next. */
import { Contended, Unavailable } from './errors.js';
import { commitIn, perform, WRITES, type StoreRequest } from './operations.js';
import { writesOf } from './packs.js';
import { isLarge, writeCommits } from './sql/commits.js';
import { commitLocks } from './sql/locks.js';
import type { Transaction } from './sql/session.js';

/** Runs `work` in a transaction with the locks that the requests need. It rejects only with a BridgeError. */
export type Transact = <T>(
  requests: readonly StoreRequest[],
  work: (tx: Transaction) => Promise<T>,
) => Promise<T>;

/** Bounds how long the first write of a batch waits for the last, and how many locks a batch takes. */
const LARGEST_BATCH = 128;
/** A batch that takes longer is large or waits for a lock, so unrelated writes start beside it. */
const SLOW_MS = 50;
/** The most batches that run at once. */
export const MOST_BATCHES = 4;

interface Task {
  readonly request: StoreRequest;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
  /** It gets a transaction of its own: it is large, or was in a batch that failed. */
  alone: boolean;
}

interface Batch {
  readonly tasks: readonly Task[];
  isSlow: boolean;
}

function locksOf({ request }: Task): readonly string[] {
  const commit = commitIn(request);
  return commit === undefined ? [] : commitLocks(commit);
}

/** Queues writes, and runs them in batches. Commits that share a record run in the order of the calls. */
export class GroupCommitter {
  private waiting: Task[] = [];
  private readonly running = new Set<Batch>();
  private isScheduled = false;

  constructor(private readonly transact: Transact) {}

  write(request: StoreRequest): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const commit = commitIn(request);
      this.waiting.push({
        request,
        resolve,
        reject,
        alone: commit !== undefined && isLarge(commit.entries, writesOf(commit.resources)),
      });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0 || this.running.size >= MOST_BATCHES) return;
    for (const { isSlow } of this.running) if (!isSlow) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      const tasks = this.takeBatch();
      if (tasks.length > 0) void this.run({ tasks, isSlow: false });
    });
  }

  /** Takes the next tasks off the queue, passing over those that must follow a running batch. */
  private takeBatch(): Task[] {
    const held = this.followersOf([...this.running].flatMap(({ tasks }) => tasks));
    const tasks: Task[] = [];
    for (const task of this.waiting) {
      if (held.has(task)) continue;
      if (task.alone && tasks.length > 0) break;
      if (tasks.push(task) === LARGEST_BATCH || task.alone) break;
    }
    this.dequeue(tasks);
    return tasks;
  }

  /** The waiting tasks that share a record with these, or with an earlier task that does. */
  private followersOf(tasks: readonly Task[]): Set<Task> {
    const locks = new Set(tasks.flatMap(locksOf));
    const followers = new Set<Task>();
    if (locks.size === 0) return followers;
    for (const task of this.waiting) {
      if (!locksOf(task).some((lock) => locks.has(lock))) continue;
      followers.add(task);
      for (const lock of locksOf(task)) locks.add(lock);
    }
    return followers;
  }

  private dequeue(tasks: readonly Task[]): void {
    const taken = new Set(tasks);
    this.waiting = this.waiting.filter((task) => !taken.has(task));
  }

  private async run(batch: Batch): Promise<void> {
    this.running.add(batch);
    const timer = setTimeout(() => {
      batch.isSlow = true;
      this.schedule();
    }, SLOW_MS);
    await this.commit(batch.tasks).catch((error: unknown) => this.fail(batch.tasks, error));
    clearTimeout(timer);
    this.running.delete(batch);
    this.schedule();
  }

  private async commit(tasks: readonly Task[]): Promise<void> {
    const requests = tasks.map(({ request }) => request);
    const results = await this.transact(requests, async (tx) => {
      const commits = requests.flatMap((request) => commitIn(request) ?? []);
      const committed = await writeCommits(tx, commits);
      const results: unknown[] = [];
      for (const request of requests)
        results.push(commitIn(request) ? committed.shift() : await perform(WRITES, tx, request));
      return results;
    });
    tasks.forEach((task, index) => task.resolve(results[index]));
  }

  private fail(tasks: readonly Task[], error: unknown): void {
    const isOutage = error instanceof Unavailable && !(error instanceof Contended);
    if (!isOutage && tasks.length > 1) {
      // One of them is at fault or must wait. Each is tried alone, so that the others go through.
      for (const task of tasks) task.alone = true;
      this.waiting.unshift(...tasks);
      return;
    }
    // These would only wait as long again for the same answer.
    const behind = isOutage
      ? this.waiting
      : error instanceof Contended
        ? [...this.followersOf(tasks)]
        : [];
    for (const task of [...tasks, ...behind]) task.reject(error);
    this.dequeue(behind);
  }
}
