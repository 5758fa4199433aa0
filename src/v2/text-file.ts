import { decodeText } from './charset.js';
import { readSignature } from './decode.js';

/**
 * The text of a file that a person saved, such as settings, a table or a certificate. It has no
 * byte-order marks, of which joined files have several, and its lines end in LF. `charset` applies
 * unless the first bytes show a form of Unicode, as they do in the UTF-16 that PowerShell writes.
 */
export function decodeTextFile(bytes: Buffer, charset = 'utf-8'): string {
  return decodeText(bytes, readSignature(bytes)?.charset ?? charset)
    .replace(/^\ufeff+/gm, '')
    .replace(/\r\n?/g, '\n');
}
