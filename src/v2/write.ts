import { canEncode, encodeText } from './charset.js';

const MSH_18 = 17;

/**
 * The bytes of a whole message in a character set. If the set lacks one of its characters, the
 * message goes out in UTF-8 and its MSH-18 says so: a name is never sent with `?` in it.
 */
export function encodeMessage(text: string, charset: string): Buffer {
  if (canEncode(text, charset)) return encodeText(text, charset);
  const separator = text.charAt(3);
  const headerEnd = text.search(/\r|$/);
  const fields = text.slice(0, headerEnd).split(separator);
  fields[MSH_18] = 'UNICODE UTF-8';
  // MSH-20, the way to switch between sets, no longer applies.
  if (fields.length > MSH_18 + 2) fields[MSH_18 + 2] = '';
  return Buffer.from(fields.join(separator) + text.slice(headerEnd));
}
