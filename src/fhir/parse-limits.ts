/** The limits that keep a small text from becoming a very large tree in memory. */
import { BridgeError } from '../common/problem.js';

/** The limits on one JSON or XML document. */
export interface ParseLimits {
  /** The deepest nesting; `limits.depth` by default. */
  readonly depth?: number;
  /** The most JSON values or XML elements; by default there is no limit. */
  readonly elements?: number;
}

/** Thrown for a document over `limits.elements`. HTTP answers it with 413. */
export class TooManyElements extends BridgeError {
  constructor(limit: number) {
    super(104, `it is over the limit of ${limit} elements (limits.elements); send it in parts`);
  }
}
