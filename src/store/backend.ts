import type { Release } from '../fhir/resource.js';
import type { StoreRequest } from './operations.js';

/** A database that runs the store's operations. It rejects only with a BridgeError. */
export interface Backend {
  readonly release: Release;
  lookup(this: void, request: StoreRequest): Promise<unknown>;
  scan(this: void, request: StoreRequest): Promise<unknown>;
  /** Resolves once the change is on disk. */
  write(this: void, request: StoreRequest): Promise<unknown>;
  /**
   * A number that changes whenever another process writes; undefined if it cannot be read just now.
   * Only a backend whose look-ups do not leave this thread may have it.
   */
  readonly countOutsideWrites?: () => number | undefined;
  /** Called when no request is under way. */
  close(): Promise<void>;
}
