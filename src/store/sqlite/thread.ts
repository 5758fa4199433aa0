import { Worker } from 'node:worker_threads';
import { BridgeError } from '../../common/problem.js';
import { outageError, asStoreError, Unavailable } from '../errors.js';
import type { Request } from '../operations.js';
import { inBundles, type Response, type ThreadSetup, type NumberedRequest } from './protocol.js';

const WORKER = new URL('../../../dist/store/sqlite/worker.js', import.meta.url);

interface PendingRequest {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: BridgeError) => void;
}

/** A worker with a connection of its own. It starts when first asked, and again if it dies. */
export class Thread {
  private worker?: Worker;
  private readonly pending = new Map<number, PendingRequest>();
  private lastId = 0;
  private readonly post = inBundles<NumberedRequest>((requests) => this.send(requests));

  constructor(private readonly setup: ThreadSetup) {}

  get load(): number {
    return this.pending.size;
  }

  ask({ name, args }: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.pending.set(id, { resolve, reject });
      this.post({ id, name, args });
    });
  }

  start(): Worker {
    if (this.worker !== undefined) return this.worker;
    // Options of the host process, such as --input-type, may not suit a worker.
    const worker = new Worker(WORKER, { workerData: this.setup, execArgv: [] });
    let cause: unknown = 'its thread ended';
    worker.on('message', (responses: Response[]) => {
      for (const response of responses) this.receive(response);
      if (this.pending.size === 0) worker.unref();
    });
    worker.on('error', (error) => (cause = error));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const { reject } of this.pending.values()) reject(outageError(cause));
      this.pending.clear();
    });
    worker.unref();
    return (this.worker = worker);
  }

  private send(requests: readonly NumberedRequest[]): void {
    try {
      const worker = this.start();
      worker.postMessage(requests);
      worker.ref();
    } catch (cause) {
      // One of them may be at fault, and the others must not suffer for it.
      if (requests.length > 1) return requests.forEach((request) => this.send([request]));
      const { code, reason } = asStoreError(cause);
      for (const { id } of requests)
        this.receive({ id, error: { code, reason, unavailable: false } });
    }
  }

  private receive({ id, result, error }: Response): void {
    const request = this.pending.get(id);
    this.pending.delete(id);
    if (error === undefined) request?.resolve(result);
    else
      request?.reject(
        new (error.unavailable ? Unavailable : BridgeError)(error.code, error.reason),
      );
  }

  async close(): Promise<void> {
    const { worker } = this;
    if (worker === undefined) return;
    worker.ref();
    worker.postMessage('close');
    await new Promise((resolve) => worker.once('exit', resolve));
  }
}
