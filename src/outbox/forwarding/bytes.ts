/** Between the bytes of an accepted message and those that go out. */
import { wireForm } from '../../mllp/wire-form.js';
import { isWide } from '../../v2/charset.js';
import type { Message } from '../../v2/message.js';
import { parse } from '../../v2/parse.js';

/** An accepted message has passed the site's limits, which may be above the default ones. */
const NO_LIMITS = { messageBytes: Infinity, segments: Infinity };

/** Parses a message that is logged or queued. */
export function parseAccepted(bytes: Uint8Array, charset: string | undefined): Message {
  return parse(bytes, { charset: charset || undefined, limits: NO_LIMITS });
}

/**
 * What came over MLLP goes on as it came. What came in a file or a request is put in the form that
 * MLLP needs. `charset` is the one that its byte-order mark or Content-Type named.
 */
export function outgoingBytes(
  message: Message,
  bytes: Uint8Array,
  { door, charset }: { readonly door: string; readonly charset?: string },
): Uint8Array {
  if (isWide(message.charset)) {
    return wireForm({ bytes: Buffer.from(message.toString()), charset: 'utf-8' });
  }
  return door === 'mllp' ? bytes : wireForm({ bytes, charset });
}
