import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { BridgeError, quote } from '../common/problem.js';
import { lineAt } from './line-numbers.js';

const XML_ENCODING = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']+)["']/;

/** The text of a JSON or XML file: by its first bytes, else `charset`, else its declaration. */
export function decodeDocument(input: Uint8Array, charset?: string): string {
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.byteLength);
  const evident = evidentEncoding(bytes);
  if (evident !== undefined) return decodeUnicode(bytes, evident);
  const stated = charset ?? XML_ENCODING.exec(bytes.toString('latin1', 0, 200))?.[1];
  // These bytes are not UTF-16, whatever they say: an editor has saved the file again as UTF-8.
  if (stated === undefined || /^(utf-?(8|16)|(us-)?ascii$)/i.test(stated)) {
    return decodeUnicode(bytes, 'UTF-8');
  }
  const iconv = createRequire(import.meta.url)('iconv-lite') as typeof Iconv;
  const unknown = `the character set ${quote(stated)} is unknown; save the text as UTF-8`;
  if (!iconv.encodingExists(stated)) throw new BridgeError(102, unknown);
  return iconv.decode(bytes, stated);
}

/** A document starts with a byte-order mark or an ASCII character, so UTF-16 shows at once. */
function evidentEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'UTF-8';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'UTF-16BE';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'UTF-16LE';
  return undefined;
}

function decodeUnicode(bytes: Uint8Array, encoding: string): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const { line } = lineAt(text, text.indexOf('\ufffd'));
    throw new BridgeError(102, `the bytes are not valid ${encoding}; save the text as UTF-8`, {
      line,
    });
  }
}
