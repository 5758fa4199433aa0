/** What passes between the main thread and the threads that hold a connection. */
import type { ErrorCode } from '../../common/problem.js';
import type { StoreRequest } from '../operations.js';

/** A request with the number by which its response is matched to it. */
export interface NumberedRequest extends StoreRequest {
  readonly id: number;
}

/** A request's result, or its error as plain data. */
export interface StoreResponse {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: {
    readonly code: ErrorCode;
    readonly reason: string;
    readonly unavailable: boolean;
  };
}

/** Wraps `post` so that all that is sent before the thread next waits goes as one message. */
export function batchPosts<T>(post: (batch: T[]) => void): (one: T) => void {
  const batch: T[] = [];
  return (one) => {
    if (batch.push(one) === 1) process.nextTick(() => post(batch.splice(0)));
  };
}
