/** From a message as people save it to one that any MLLP receiver can read. */
import { isAscii } from 'node:buffer';
import { findCharset, isWide } from '../v2/charset.js';
import { asBuffer } from '../v2/decode.js';
import type { FileItem } from '../v2/file.js';
import { isComment, withoutNoise } from '../v2/lines.js';
import { parse } from '../v2/parse.js';
import { isXml, XML_SNIFF_LENGTH } from '../v2/xml.js';

const MSH_18 = 17;

/**
 * Pipe-delimited, with CR after each segment, and UTF-8 in place of UTF-16, whose bytes can look
 * like framing. All else goes byte for byte, faults too, since it is the receiver that is to judge.
 * @throws BridgeError for XML that is not v2.xml.
 */
export function wireForm({ bytes, charset }: Pick<FileItem, 'bytes' | 'charset'>): Buffer {
  const saved = asBuffer(bytes);
  if (isXml(saved.toString('latin1', 0, XML_SNIFF_LENGTH))) {
    return labelledAsUtf8(Buffer.from(parse(saved, { charset }).toString()));
  }
  const message = Buffer.from(withSegmentEnds(saved.toString('latin1')), 'latin1');
  return charset === 'utf-8' ? labelledAsUtf8(message) : message;
}

function withSegmentEnds(text: string): string {
  // Where segments end in CR, a lone LF that no segment follows is part of a field.
  const ends = /\r(?!$)/.test(text) ? /\r\n?|\n(?=[A-Z][A-Z0-9]{2}\||$)/ : /[\r\n]/;
  const segments = text.split(ends).filter((line) => !/^[ \t\n]*$/.test(withoutNoise(line)));
  return `${segments.filter((line) => !isComment(line)).join('\r')}\r`;
}

/** Sets MSH-18 to UTF-8, unless the message is all ASCII and its MSH-18 is still true. */
function labelledAsUtf8(message: Buffer): Buffer {
  const headerEnd = message.indexOf('\r');
  const header = message.toString('latin1', 0, headerEnd);
  const separator = header.charAt(3);
  if (!header.startsWith('MSH') || separator === '') return message;
  const fields = header.split(separator);
  const label = findCharset(fields[MSH_18] ?? '') ?? '';
  if (isAscii(message) && !isWide(label)) return message;
  fields[MSH_18] = 'UNICODE UTF-8';
  const relabelled = Buffer.from(fields.join(separator), 'latin1');
  return Buffer.concat([relabelled, message.subarray(headerEnd)]);
}
