/** The main thread's side of a worker that runs the store's operations. */
import type { Worker } from 'node:worker_threads';
import { BridgeError } from '../../common/problem.js';
import { outageError, asStoreError, Unavailable } from '../errors.js';
import type { StoreRequest } from '../operations.js';
import { returnWorker, takeWorker, type Database } from './idle.js';
import { batchPosts, type StoreResponse, type NumberedRequest } from './protocol.js';

interface PendingRequest {
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: BridgeError) => void;
}

/** A worker with a connection of its own. It starts when first asked, and again if it dies. */
export class Thread<Setup = unknown> {
  private worker?: Worker;
  private readonly pending = new Map<number, PendingRequest>();
  private lastId = 0;
  /** Called when the worker has closed its connection, or has died. */
  private onEnd?: () => void;
  private closing?: Promise<void>;
  private readonly post = batchPosts<NumberedRequest>((requests) => this.send(requests));

  /** @param database Whose `worker.js` it runs. That file opens its connection from `setup`. */
  constructor(
    private readonly database: Database,
    private readonly setup: Setup,
  ) {}

  /** How many requests are under way. */
  get load(): number {
    return this.pending.size;
  }

  ask({ name, args, transfer }: StoreRequest): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.pending.set(id, { resolve, reject });
      this.post({ id, name, args, transfer });
    });
  }

  start(): Worker {
    if (this.worker !== undefined) return this.worker;
    const worker = takeWorker(this.database);
    let cause: unknown = 'its thread ended';
    const onError = (error: Error): void => void (cause = error);
    const onMessage = (responses: StoreResponse[] | 'closed'): void => {
      if (responses === 'closed') {
        end();
        return returnWorker(this.database, worker);
      }
      for (const response of responses) this.receive(response);
      if (this.pending.size === 0 && this.onEnd === undefined) worker.unref();
    };
    const end = (): void => {
      worker.off('message', onMessage).off('error', onError).off('exit', end);
      this.worker = undefined;
      for (const { reject } of this.pending.values()) reject(outageError(cause));
      this.pending.clear();
      this.onEnd?.();
    };
    worker.on('message', onMessage).on('error', onError).on('exit', end);
    worker.postMessage({ setup: this.setup });
    worker.unref();
    return (this.worker = worker);
  }

  private send(requests: readonly NumberedRequest[]): void {
    try {
      const worker = this.start();
      const transfer = requests.flatMap((request) => request.transfer ?? []);
      if (this.onEnd === undefined) worker.postMessage(requests, transfer);
      worker.ref();
    } catch (cause) {
      // One of them may be at fault, so each is sent alone.
      if (requests.length > 1) return requests.forEach((request) => this.send([request]));
      const { code, reason } = asStoreError(cause);
      for (const { id } of requests)
        this.receive({ id, error: { code, reason, unavailable: false } });
    }
  }

  private receive({ id, result, error }: StoreResponse): void {
    const request = this.pending.get(id);
    this.pending.delete(id);
    if (error === undefined) request?.resolve(result);
    else
      request?.reject(
        new (error.unavailable ? Unavailable : BridgeError)(error.code, error.reason),
      );
  }

  /** Resolves when the worker has closed its connection. Requests that it has not answered then fail. */
  async close(): Promise<void> {
    const { worker } = this;
    if (worker === undefined) return;
    this.closing ??= new Promise((resolve) => {
      this.onEnd = resolve;
      worker.ref();
      worker.postMessage('close');
    });
    await this.closing;
    [this.closing, this.onEnd] = [undefined, undefined];
  }
}
