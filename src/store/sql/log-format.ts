/** How the parts of a logged message are laid in its rows. */
import { compress, decompress } from '../compression.js';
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

/** The content of a row of `bodies`: each reply and then the message, each after its length, compressed. */
export function packBody({ replies, bytes }: Body): Buffer {
  const parts = [...replies, bytes];
  const packed = Buffer.allocUnsafe(
    parts.reduce((size, part) => size + LENGTH_BYTES + part.length, 0),
  );
  let at = 0;
  for (const part of parts) {
    packed.set(part, packed.writeUInt32BE(part.length, at));
    at += LENGTH_BYTES + part.length;
  }
  return compress(packed, MESSAGES);
}

/** The reverse of `packBody`. */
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
