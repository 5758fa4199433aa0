/** How the parts of a logged message are laid in its rows. */

/** Traffic is counted by the minute. */
export const MINUTE = 60_000;

const LENGTH_BYTES = 4;

/** Header fields are indexed, so they are bounded. The message's bytes keep them whole. */
export function clip(text: string): string {
  return text.length <= 250 ? text : text.slice(0, 250).replace(/[\ud800-\udbff]$/, '');
}

/** Each reply after its length. */
export function packReplies(replies: readonly Uint8Array[]): Buffer {
  const packed = Buffer.allocUnsafe(
    replies.reduce((size, reply) => size + LENGTH_BYTES + reply.length, 0),
  );
  let at = 0;
  for (const reply of replies) {
    packed.set(reply, packed.writeUInt32BE(reply.length, at));
    at += LENGTH_BYTES + reply.length;
  }
  return packed;
}

export function unpackReplies(packed: Buffer): Buffer[] {
  const replies: Buffer[] = [];
  for (let at = 0; at < packed.length;) {
    const start = at + LENGTH_BYTES;
    at = start + packed.readUInt32BE(at);
    replies.push(packed.subarray(start, at));
  }
  return replies;
}
