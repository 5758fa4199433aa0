/** The library. Each export is a promise to keep, so there are few. docs/library.md describes them. */
import type { BridgeOptions } from './app/options.js';
import type { Bridge } from './app/start.js';

export { BridgeError, describeProblem, type Location, type Problem } from './common/problem.js';
export { Decimal } from './fhir/decimal.js';
export { serialize } from './fhir/format.js';
export type { Release, Resource } from './fhir/resource.js';
export type { Conversion } from './mapping/convert.js';
export { convert, readMessages, toV2 } from './app/library.js';
export type { ConvertOptions, ToV2Options, V2Conversion } from './app/library.js';
export type { Message, Segment } from './v2/message.js';
export { parse, type ParseOptions } from './v2/parse.js';
export type { Bridge, BridgeOptions };

/**
 * Opens the store and starts to listen. A program that only converts never loads the server.
 * @throws BridgeError for a wrong setting, or a port or folder that is taken. Nothing stays open.
 */
export async function startBridge(options: BridgeOptions = {}): Promise<Bridge> {
  return (await import('./app/start.js')).startBridge(options);
}
