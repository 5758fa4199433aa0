/** The errors that a store gives. A caller answers "try again later" to any that is `Unavailable`. */
import { BridgeError, reasonOf } from '../common/problem.js';
import type { Release } from '../fhir/resource.js';

/** The store cannot be used now, through no fault of what was asked. */
export class Unavailable extends BridgeError {}

/** Another node has held a lock on one of a write's records for too long. Other writes can go on. */
export class Contended extends Unavailable {
  constructor(cause: unknown) {
    super(206, 'another node is still writing to the same order or patient', {}, { cause });
  }
}

/** The store has an older format, and the caller asked for it not to be migrated. */
export class OlderFormat extends BridgeError {
  constructor(
    name: string,
    readonly release: Release,
  ) {
    super(207, `the store in ${name} has an older format; "orderbridge serve" migrates it`);
  }
}

/** Another process holds the lock on the whole store. */
export function lockedError(cause: unknown): Unavailable {
  return new Unavailable(206, 'the store is locked by another process', {}, { cause });
}

/** The database has no room for a write. */
export function diskFullError(cause: unknown): Unavailable {
  return new Unavailable(207, "the store's disk is full", {}, { cause });
}

/** The database cannot be reached, read or written. */
export function outageError(cause: unknown, reason = reasonOf(cause)): Unavailable {
  return new Unavailable(207, `the store cannot be used: ${reason}`, {}, { cause });
}

/** Any other failure, as a BridgeError. */
export function asStoreError(cause: unknown): BridgeError {
  if (cause instanceof BridgeError) return cause;
  return new BridgeError(207, `the store failed: ${reasonOf(cause)}`, {}, { cause });
}
