/** The worker's side of a `Thread`. */
import { MessageChannel, parentPort } from 'node:worker_threads';
import { asStoreError, Unavailable } from '../errors.js';
import type { StoreRequest } from '../operations.js';
import { batchPosts, type NumberedRequest, type StoreResponse } from './protocol.js';

/** A worker's connection to one store. */
export interface Service {
  readonly run: (request: StoreRequest) => Promise<unknown>;
  readonly close: () => unknown;
}

/**
 * Frees buffers now. This thread makes little garbage, so it would be long before it collected them.
 * Buffers that are transferred to a closed port are dropped.
 */
function free(buffers: readonly ArrayBuffer[]): void {
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(undefined, buffers);
}

/** Opens a service when the main thread sends a setup, and answers requests with it until told to close. */
export function serveRequests<Setup>(open: (setup: Setup) => Service): void {
  let service: Service;
  const underWay = new Set<Promise<void>>();
  const respond = batchPosts<StoreResponse>((responses) => parentPort?.postMessage(responses));

  async function take(request: NumberedRequest): Promise<void> {
    const { id } = request;
    try {
      respond({ id, result: await service.run(request) });
    } catch (cause) {
      const error = asStoreError(cause);
      respond({
        id,
        error: {
          code: error.code,
          reason: error.reason,
          unavailable: error instanceof Unavailable,
        },
      });
    }
    if (request.transfer?.length) free(request.transfer);
  }

  /** Nothing of this store may be sent after 'closed', since the thread then goes to another. */
  async function close(): Promise<void> {
    await service.close();
    await Promise.all(underWay);
    await new Promise(setImmediate);
    parentPort?.postMessage('closed');
  }

  parentPort?.on('message', (message: NumberedRequest[] | { setup: Setup } | 'close') => {
    if (message === 'close') return void close();
    if (!Array.isArray(message)) return void (service = open(message.setup));
    for (const request of message) {
      const taken = take(request).finally(() => underWay.delete(taken));
      underWay.add(taken);
    }
  });
}
