// The refusals for input past a limit. Each names the setting that raises it.
import { BridgeError } from '../common/problem.js';

/** The error for a message over `limits.messageBytes`. */
export function tooLarge(limit: number): BridgeError {
  return new BridgeError(104, `the message is over the limit of ${limit} bytes (messageBytes)`);
}

/** The error for a message over `limits.segments`. */
export function tooManySegments(limit: number): BridgeError {
  return new BridgeError(104, `the message is over the limit of ${limit} segments (segments)`);
}

/** The error for v2.xml that is nested past `limits.depth`. */
export function tooDeep(limit: number): BridgeError {
  return new BridgeError(104, `the XML is nested past the limit of ${limit} levels (depth)`);
}
