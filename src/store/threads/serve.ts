/** The worker's side of a `Thread`. */
import { parentPort } from 'node:worker_threads';
import { asStoreError, Unavailable } from '../errors.js';
import type { Request } from '../operations.js';
import { inBundles, type NumberedRequest, type Response } from './protocol.js';

/** Answers the main thread's requests with `run`, until it asks for the thread to close. */
export function serveRequests(
  run: (request: Request) => Promise<unknown>,
  close: () => unknown,
): void {
  const respond = inBundles<Response>((responses) => parentPort?.postMessage(responses));

  async function take(request: NumberedRequest): Promise<void> {
    const { id } = request;
    try {
      respond({ id, result: await run(request) });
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
  }

  parentPort?.on('message', (requests: NumberedRequest[] | 'close') => {
    if (requests === 'close') void Promise.resolve(close()).finally(() => parentPort?.close());
    else for (const request of requests) void take(request);
  });
}
