/** What passes between the main thread and the threads that hold a connection. */
import type { ErrorCode } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Request } from '../operations.js';

/** What a thread is started with. */
export interface ThreadSetup {
  readonly role: 'writer' | 'scanner';
  readonly file: string;
  readonly release: Release;
  readonly patienceMs: number;
}

/** Asks any thread to copy the write-ahead log into the database. */
export const CHECKPOINT: Request = { name: 'checkpoint', args: [] };

export interface NumberedRequest extends Request {
  readonly id: number;
}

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
