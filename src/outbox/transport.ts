/** What the delivery worker asks of a protocol, and the results that an attempt can have. */
import { BridgeError, reasonOf } from '../common/problem.js';
import type { DeliveryWithPayload } from '../store/store.js';

/** An attempt that did not deliver. */
export interface Failure {
  /**
   * - `down`: no delivery would reach this destination now.
   * - `failed`: this delivery may succeed later.
   * - `conflict`: likewise, because another write was changing the same resource.
   * - `refused`: it will never succeed as it is, and becomes a dead letter.
   */
  readonly result: 'down' | 'failed' | 'conflict' | 'refused';
  /** The cause in the bridge's own words, which are safe to log. */
  readonly cause: string;
  /** What the peer said. It may hold patient data. */
  readonly detail?: string;
  /** The least wait that the peer asks for, in milliseconds. */
  readonly wait?: number;
  /** The destination never saw the delivery, so it keeps its place in the queue. */
  readonly unsent?: boolean;
  /**
   * With `down`: the cause, such as a timeout, may lie in this delivery and not in the destination.
   */
  readonly mayBeThisDelivery?: boolean;
}

/** What became of one attempt. */
export type DeliveryResult = { readonly result: 'delivered' } | Failure;

export const DELIVERED: DeliveryResult = { result: 'delivered' };

/** Sends deliveries to one destination, over its protocol. */
export interface Transport {
  /** How many deliveries, each of another order, may be under way at once. */
  readonly concurrency: number;
  /** Makes one attempt. An exception means that the destination is down. */
  deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult>;
  /** Closes its connections, which ends the attempts that are under way. */
  close(): void | Promise<void>;
}

/** Thrown by a step before the sending, such as the request for a token, with what went wrong. */
export class Unreachable extends Error {
  constructor(readonly failure: Omit<Failure, 'result'>) {
    super(failure.cause);
  }
}

/** The errors with which a connection fails to open. */
const NOT_CONNECTED = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH)$/;
/** undici's codes, in the words that an operator knows. */
const CAUSES: Readonly<Record<string, string>> = {
  UND_ERR_SOCKET: 'ECONNRESET',
  UND_ERR_CONNECT_TIMEOUT: 'ETIMEDOUT',
  UND_ERR_RES_EXCEEDED_MAX_SIZE: 'EMSGSIZE',
  UND_ERR_ABORTED: 'the proxy refused the connection',
};

/** The result of an attempt that threw. */
export function failureOf(error: unknown): Failure {
  if (error instanceof Unreachable) return { result: 'down', unsent: true, ...error.failure };
  if (error instanceof BridgeError) {
    return { result: 'down', cause: error.reason, mayBeThisDelivery: true };
  }
  const code = codeOf(error) ?? 'no answer';
  const cause = CAUSES[code] ?? code;
  return {
    result: 'down',
    cause,
    detail: reasonOf(error),
    unsent: NOT_CONNECTED.test(code),
    mayBeThisDelivery: cause === 'ETIMEDOUT' || cause === 'ECONNRESET',
  };
}

/** The system's name for an error, such as ECONNREFUSED or CERT_HAS_EXPIRED. */
function codeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const own = 'code' in error && typeof error.code === 'string' ? error.code : undefined;
  return codeOf(error.cause) ?? own;
}
