/** The limits that keep a small text from becoming a very large tree in memory. */
import { BridgeError } from '../common/problem.js';

export interface ParseLimits {
  /** The deepest nesting; `limits.depth` by default. */
  readonly depth?: number;
  /** The most JSON values or XML elements; by default there is no limit. */
  readonly elements?: number;
}

export class TooManyElements extends BridgeError {
  constructor(limit: number) {
    super(104, `it is over the limit of ${limit} elements (limits.elements); send it in parts`);
  }
}
