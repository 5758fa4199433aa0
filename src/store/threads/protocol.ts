/** What passes between the main thread and the threads that hold a connection. */
import type { ErrorCode } from '../../common/problem.js';
import type { Request } from '../operations.js';

/** A request with the number by which its response is matched to it. */
export interface NumberedRequest extends Request {
  readonly id: number;
}

/** A request's result, or its error as plain data. */
export interface Response {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: {
    readonly code: ErrorCode;
    readonly reason: string;
    readonly unavailable: boolean;
  };
}

/** Wraps `post` so that all that is sent before the thread next waits goes as one message. */
export function inBundles<T>(post: (bundle: T[]) => void): (one: T) => void {
  const bundle: T[] = [];
  return (one) => {
    if (bundle.push(one) === 1) process.nextTick(() => post(bundle.splice(0)));
  };
}
