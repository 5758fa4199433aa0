/** How the parts of a logged message are laid in its rows. */
import { decompress, deflateValue, plainValue } from '../compression.js';
import { MESSAGES } from '../dictionaries.js';
import type { LogRecord } from '../store.js';

/** Traffic is counted by the minute. */
export const MINUTE = 60_000;

const LENGTH_BYTES = 4;

type Body = Pick<LogRecord, 'replies' | 'bytes'>;

/** Cuts a header field to the length that an index holds. The message's bytes keep it whole. */
export function clip(text: string): string {
  return text.length <= 250 ? text : text.slice(0, 250).replace(/[\ud800-\udbff]$/, '');
}

/** Each reply and then the message, each after its length, in a buffer of their own. */
export function joinBody({ replies, bytes }: Body): Uint8Array {
  return plainValue([...replies, bytes].flatMap((part) => [lengthOf(part), part]));
}

function lengthOf({ length }: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES);
  bytes.writeUInt32BE(length);
  return bytes;
}

/** The content of a row of `bodies`, from what `joinBody` gives. */
export function packBody(joined: Uint8Array): Uint8Array {
  return deflateValue(joined, MESSAGES);
}

/** The replies and bytes in the content of a row of `bodies`. */
export function unpackBody(content: Uint8Array): Body {
  const replies = splitByLength(decompress(content, MESSAGES));
  return { bytes: replies.pop() ?? Buffer.alloc(0), replies };
}

/** Splits bytes in which each part follows its length. */
export function splitByLength(packed: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let at = 0; at < packed.length;) {
    const start = at + LENGTH_BYTES;
    at = start + packed.readUInt32BE(at);
    parts.push(packed.subarray(start, at));
  }
  return parts;
}
