/** What passes between the main thread and the threads that hold a connection. */
import type { ErrorCode } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import type { Request } from '../operations.js';

export interface Assignment {
  readonly role: 'writer' | 'scanner';
  readonly file: string;
  readonly release: Release;
  readonly patienceMs: number;
}

/** Any thread takes this, between its other requests. */
export const CHECKPOINT: Request = { name: 'checkpoint', args: [] };

export interface Question extends Request {
  readonly id: number;
}

export interface Answer {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: {
    readonly code: ErrorCode;
    readonly reason: string;
    readonly unavailable: boolean;
  };
}

/** What is posted before the thread next waits travels together, and wakes the other once. */
export function inBundles<T>(post: (bundle: T[]) => void): (one: T) => void {
  const bundle: T[] = [];
  return (one) => {
    if (bundle.push(one) === 1) process.nextTick(() => post(bundle.splice(0)));
  };
}
