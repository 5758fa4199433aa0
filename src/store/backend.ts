import type { Release } from '../fhir/resource.js';
import type { Request } from './operations.js';

/** A database that runs the store's operations. It rejects only with a BridgeError. */
export interface Backend {
  readonly release: Release;
  lookup(this: void, request: Request): Promise<unknown>;
  scan(this: void, request: Request): Promise<unknown>;
  /** Resolves once the change is on disk. */
  write(this: void, request: Request): Promise<unknown>;
  /** Called when no request is under way. */
  close(): Promise<void>;
}
