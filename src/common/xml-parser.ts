/** The XML parser that v2.xml and FHIR share. */
import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';

const STEP = 1024 * 1024;

let loaded: typeof Saxes | undefined;

/** saxes, loaded on first use, since most runs read no XML. */
export function saxes(): typeof Saxes {
  return (loaded ??= createRequire(import.meta.url)('saxes') as typeof Saxes);
}

/** Feeds a whole document to a parser, with memory bounded by the document's size. */
export function parseWhole(
  parser: { write(text: string): unknown; close(): unknown },
  xml: string,
): void {
  for (let at = 0; at < xml.length; at += STEP) {
    parser.write(xml.slice(at, at + STEP));
    // saxes builds text with `+=`, so V8 keeps a node for every entity and line break in it.
    // Matching a regular expression makes V8 flatten the string, which frees those nodes.
    /^/.test(String(Reflect.get(parser, 'text')));
  }
  parser.close();
}
