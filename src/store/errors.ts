import { BridgeError, reasonOf } from '../common/problem.js';

/** The store as a whole cannot be used now, through no fault of what was asked. */
export class Unavailable extends BridgeError {}

export function locked(cause: unknown): Unavailable {
  return new Unavailable(206, 'the store is locked by another process', {}, { cause });
}

export function full(cause: unknown): Unavailable {
  return new Unavailable(207, "the store's disk is full", {}, { cause });
}

export function away(cause: unknown, reason = reasonOf(cause)): Unavailable {
  return new Unavailable(207, `the store cannot be used: ${reason}`, {}, { cause });
}

export function failed(cause: unknown): BridgeError {
  if (cause instanceof BridgeError) return cause;
  return new BridgeError(207, `the store failed: ${reasonOf(cause)}`, {}, { cause });
}
