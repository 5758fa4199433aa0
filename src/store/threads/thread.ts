/** The main thread's side of a worker that runs the store's operations. */
import { Worker } from 'node:worker_threads';
import { BridgeError } from '../../common/problem.js';
import { outageError, asStoreError, Unavailable } from '../errors.js';
import type { Request } from '../operations.js';
import { inBundles, type Response, type NumberedRequest } from './protocol.js';

interface PendingRequest {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: BridgeError) => void;
}

/** A worker with a connection of its own. It starts when first asked, and again if it dies. */
export class Thread<Setup = unknown> {
  private worker?: Worker;
  private readonly pending = new Map<number, PendingRequest>();
  private lastId = 0;
  private readonly post = inBundles<NumberedRequest>((requests) => this.send(requests));

  /** @param database Whose `worker.js` it runs. That file gets `setup` as its `workerData`. */
  constructor(
    private readonly database: 'sqlite' | 'postgres',
    private readonly setup: Setup,
  ) {}

  /** How many requests are under way. */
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
    const entry = new URL(`../../../dist/store/${this.database}/worker.js`, import.meta.url);
    // Options of the host process, such as --input-type, may not suit a worker.
    const worker = new Worker(entry, { workerData: this.setup, execArgv: [] });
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
      // One of them may be at fault, so each is sent alone.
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
