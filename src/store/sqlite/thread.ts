import { Worker } from 'node:worker_threads';
import { BridgeError } from '../../common/problem.js';
import { away, failed, Unavailable } from '../errors.js';
import type { Request } from '../operations.js';
import { inBundles, type Answer, type Assignment, type Question } from './protocol.js';

const WORKER = new URL('../../../dist/store/sqlite/worker.js', import.meta.url);

interface Asker {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: BridgeError) => void;
}

/** A worker with a connection of its own. It starts when first asked, and again if it dies. */
export class Thread {
  private worker?: Worker;
  private readonly askers = new Map<number, Asker>();
  private lastId = 0;
  private readonly post = inBundles<Question>((questions) => this.send(questions));

  constructor(private readonly assignment: Assignment) {}

  get load(): number {
    return this.askers.size;
  }

  ask({ name, args }: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.askers.set(id, { resolve, reject });
      this.post({ id, name, args });
    });
  }

  start(): Worker {
    if (this.worker !== undefined) return this.worker;
    // Options of the host process, such as --input-type, may not suit a worker.
    const worker = new Worker(WORKER, { workerData: this.assignment, execArgv: [] });
    let cause: unknown = 'its thread ended';
    worker.on('message', (answers: Answer[]) => {
      for (const answer of answers) this.hear(answer);
      if (this.askers.size === 0) worker.unref();
    });
    worker.on('error', (error) => (cause = error));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const { reject } of this.askers.values()) reject(away(cause));
      this.askers.clear();
    });
    worker.unref();
    return (this.worker = worker);
  }

  private send(questions: readonly Question[]): void {
    try {
      const worker = this.start();
      worker.postMessage(questions);
      worker.ref();
    } catch (cause) {
      // One of them may be at fault, and the others must not suffer for it.
      if (questions.length > 1) return questions.forEach((question) => this.send([question]));
      const { code, reason } = failed(cause);
      for (const { id } of questions)
        this.hear({ id, error: { code, reason, unavailable: false } });
    }
  }

  private hear({ id, result, error }: Answer): void {
    const asker = this.askers.get(id);
    this.askers.delete(id);
    if (error === undefined) asker?.resolve(result);
    else
      asker?.reject(new (error.unavailable ? Unavailable : BridgeError)(error.code, error.reason));
  }

  async close(): Promise<void> {
    const { worker } = this;
    if (worker === undefined) return;
    worker.ref();
    worker.postMessage('close');
    await new Promise((resolve) => worker.once('exit', resolve));
  }
}
