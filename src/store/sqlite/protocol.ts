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

export type Question = (Request & { readonly id: number }) | 'close';

export interface Answer {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: {
    readonly code: ErrorCode;
    readonly reason: string;
    readonly unavailable: boolean;
  };
}
