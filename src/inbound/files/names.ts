import { isUtf8 } from 'node:buffer';
import { extname } from 'node:path';

/** What editors, browsers and transfer programs call a file that they have not finished. */
const TEMPORARY =
  /^[.~#]|~$|\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|writing|uploading|inprogress)$/i;
const SYSTEM = /^(thumbs\.db|desktop\.ini)$/i;

/** File systems allow 255 bytes, and outputs add a suffix to the name. */
const LONGEST_BYTES = 200;
const LONGEST_EXTENSION = 10;

/** Whether a file is to be left alone: it is unfinished, hidden, or the operating system's own. */
export function isTemporary(name: Buffer): boolean {
  const text = textOf(name);
  return TEMPORARY.test(text) || SYSTEM.test(text);
}

/** A file name as text: UTF-8 if it is valid, else Latin-1. */
export function textOf(name: Buffer): string {
  return name.toString(isUtf8(name) ? 'utf8' : 'latin1');
}

/** The name as it is, if outputs can be named after it. */
export function plainName(name: Buffer): string | undefined {
  return isUtf8(name) && name.length <= LONGEST_BYTES ? name.toString() : undefined;
}

/** `orders.hl7` becomes `orders.20260314T091500Z-TAG.hl7`. */
export function uniqueName(name: Buffer, tag: string, now: Date): string {
  const text = textOf(name);
  const extension = extname(text).length <= LONGEST_EXTENSION ? extname(text) : '';
  const suffix = `.${now.toISOString().replace(/[-:]|\.\d+/g, '')}-${tag}${extension}`;
  const stem = [...text.slice(0, text.length - extension.length)];
  while (Buffer.byteLength(stem.join('') + suffix) > LONGEST_BYTES) stem.pop();
  return stem.join('') + suffix;
}
