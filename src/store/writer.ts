import { Unavailable } from './errors.js';
import { perform, WRITES, type Request } from './operations.js';
import { writeCommits, type PreparedCommit } from './sql/commits.js';
import type { Transaction } from './sql/session.js';

/** Runs work in a transaction that holds the write lock. It rejects only with a BridgeError. */
type Transact = <T>(work: (tx: Transaction) => Promise<T>) => Promise<T>;

/** Bounds how long the first of a batch waits for the last. */
const LARGEST_BATCH = 256;

interface Task {
  readonly request: Request;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** Group commit: all that arrives while one transaction is flushed goes into the next. */
export class GroupCommitter {
  private readonly waiting: Task[] = [];
  private busy = false;

  constructor(private readonly transact: Transact) {}

  write(request: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ request, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.busy || this.waiting.length === 0) return;
    this.busy = true;
    setImmediate(() => {
      void this.settle(this.waiting.splice(0, LARGEST_BATCH)).then(() => {
        this.busy = false;
        this.schedule();
      });
    });
  }

  private async settle(batch: readonly Task[]): Promise<void> {
    const commits = batch.filter(({ request }) => request.name === 'commit');
    const others = batch.filter(({ request }) => request.name !== 'commit');
    try {
      const results = await this.transact(async (tx) => {
        const prepared = commits.map(({ request }) => request.args[0] as PreparedCommit);
        const results: unknown[] = await writeCommits(tx, prepared);
        for (const { request } of others) results.push(await perform(WRITES, tx, request));
        return results;
      });
      [...commits, ...others].forEach((task, index) => task.resolve(results[index]));
    } catch (error) {
      if (error instanceof Unavailable) {
        // Those behind would only wait as long for the same answer.
        for (const task of [...batch, ...this.waiting.splice(0)]) task.reject(error);
      } else if (batch.length === 1) {
        batch[0]?.reject(error);
      } else {
        // One of them is at fault, and the others must not suffer for it.
        for (const task of batch) await this.settle([task]);
      }
    }
  }
}
