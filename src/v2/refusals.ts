// The refusals for input past a limit. Each names the setting that raises it.
import { BridgeError } from '../common/problem.js';

export function tooLarge(limit: number): BridgeError {
  return new BridgeError(104, `the message is over the limit of ${limit} bytes (messageBytes)`);
}

export function tooManySegments(limit: number): BridgeError {
  return new BridgeError(104, `the message is over the limit of ${limit} segments (segments)`);
}

export function tooDeep(limit: number): BridgeError {
  return new BridgeError(104, `the XML is nested past the limit of ${limit} levels (depth)`);
}
