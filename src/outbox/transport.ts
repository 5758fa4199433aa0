import { BridgeError, reasonOf } from '../common/problem.js';
import type { DeliveryWithPayload } from '../store/store.js';

export interface Failure {
  /**
   * `down`: nothing would get through to this destination now. `failed`: this delivery may pass
   * another time. `refused`: it never will as it is.
   */
  readonly result: 'down' | 'failed' | 'refused';
  /** In our own words, and so safe to log. */
  readonly cause: string;
  /** What the peer said. It may hold patient data. */
  readonly detail?: string;
  /** The least wait that the peer asks for, in milliseconds. */
  readonly wait?: number;
}

export type DeliveryResult = { readonly result: 'delivered' } | Failure;

export const DELIVERED: DeliveryResult = { result: 'delivered' };

/** Takes deliveries to one destination, over its protocol. */
export interface Transport {
  /** How many deliveries, each of another order, may be under way at once. */
  readonly concurrency: number;
  /** An exception means that the destination is down. */
  deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult>;
  /** Ends the attempts that are under way. */
  close(): void | Promise<void>;
}

/** Thrown by a step on the way, such as asking for a token, that knows what went wrong. */
export class Unreachable extends Error {
  constructor(readonly failure: Omit<Failure, 'result'>) {
    super(failure.cause);
  }
}

export function failureOf(error: unknown): Failure {
  if (error instanceof Unreachable) return { result: 'down', ...error.failure };
  if (error instanceof BridgeError) return { result: 'down', cause: error.reason };
  return { result: 'down', cause: codeOf(error) ?? 'no answer', detail: reasonOf(error) };
}

/** The system's name for an error, such as ECONNREFUSED or CERT_HAS_EXPIRED. */
function codeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'code' in error && typeof error.code === 'string' ? error.code : codeOf(error.cause);
}
