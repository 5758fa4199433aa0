/** Turns one message of a file into the text that `convert` writes. It runs on any thread. */
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import { BridgeError, type Problem } from '../common/problem.js';
import { serialize } from '../fhir/format.js';
import { convertMessage } from '../mapping/convert.js';
import { loadMapper, tableOptionsOf } from '../mapping/load.js';
import type { FileItem } from '../v2/file.js';
import type { MappingSettings } from './options.js';
import { messageReader } from './reader.js';

/** Plain data, so that it can be handed to a thread. */
export interface ConverterOptions extends MappingSettings {
  readonly format: 'json' | 'ndjson' | 'xml';
}

/** A message's Bundle as the bytes to write, or the reason why it was not converted. */
export type Converted =
  | { readonly bytes: Uint8Array; readonly warnings: readonly Problem[] }
  | { readonly refusal: Problem };

export type Converter = (item: FileItem) => Converted;

/**
 * Loads the tables, and returns the function that converts.
 * @throws BridgeError for a fault in them.
 */
export function converterFor(options: ConverterOptions): Converter {
  const { fhir: release = DEFAULT_RELEASE } = options;
  const read = messageReader(
    options,
    loadMapper({ release, ...tableOptionsOf(options), lazily: true }),
  );
  const format = options.format === 'xml' ? 'xml' : 'json';
  const style = { pretty: options.format !== 'ndjson' };
  return (item) => {
    try {
      const { message, options: own, mapper } = read(item);
      const { bundle, warnings } = convertMessage(mapper, message, own);
      const bytes = Buffer.from(`${serialize(bundle, mapper.release, format, style)}\n`);
      return { bytes, warnings: warnings.map(plain) };
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      return { refusal: plain(error) };
    }
  };
}

function plain({ code, reason, location }: Problem): Problem {
  return { code, reason, location };
}
