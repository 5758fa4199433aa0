/**
 * Most resources are results, whose ids are nearly all hex digits. SQLite holds those ids, and the
 * part of them that follows the order's id, as bytes, in half the space. Other ids stay text.
 */

const RESULT_ID = /^([0-9a-f]{20})?-o([0-9a-f]{14})$/;
const SUFFIX_BYTES = 7;
const SHORTEST = '-o'.length + 2 * SUFFIX_BYTES;

/** An id, or the rest of a term, as it is stored. SQL calls it as `compact_id`. */
export function compactId(id: unknown): unknown {
  if (typeof id !== 'string' || id.length < SHORTEST) return id;
  const [, order = '', suffix] = RESULT_ID.exec(id) ?? [];
  return suffix === undefined ? id : Buffer.from(order + suffix, 'hex');
}

/** The reverse of `compactId`. SQL calls it as `expand_id`. */
export function expandId(stored: unknown): unknown {
  if (!Buffer.isBuffer(stored)) return stored;
  const split = stored.length - SUFFIX_BYTES;
  return `${stored.toString('hex', 0, split)}-o${stored.toString('hex', split)}`;
}
