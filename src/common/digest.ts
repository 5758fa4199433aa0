import { createHash, hash } from 'node:crypto';

/** In characters. A longer text is hashed in pieces, since hashing it whole would copy it twice. */
const PIECE = 64 * 1024;

/**
 * The first `length` hex digits of the SHA-256 of some strings. Each string is hashed with its
 * length, so that ['ab', 'c'] and ['a', 'bc'] differ. Stored ids depend on this, so it must never
 * change.
 */
export function digest(length: number, ...parts: readonly string[]): string {
  let text = '';
  for (const part of parts) text += `${part.length}:${part}`;
  if (text.length <= PIECE) return hash('sha256', text, 'hex').slice(0, length);
  return hashInPieces(parts.flatMap((part) => [`${part.length}:`, part])).slice(0, length);
}

/** The same as `digest(length, lines.join('\r'))`, with no copy made of a long line. */
export function digestOfLines(length: number, lines: readonly string[]): string {
  if (lines.every((line) => line.length <= PIECE)) return digest(length, lines.join('\r'));
  const size = lines.reduce((sum, line) => sum + 1 + line.length, -1);
  return hashInPieces(lines.flatMap((line, n) => [n === 0 ? `${size}:` : '\r', line])).slice(
    0,
    length,
  );
}

function hashInPieces(texts: readonly string[]): string {
  const sha256 = createHash('sha256');
  for (const text of texts) {
    for (let at = 0, end; at < text.length; at = end) {
      end = at + PIECE;
      // Each half of a surrogate pair that is cut would be encoded as a replacement character.
      if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
      sha256.update(text.slice(at, end));
    }
  }
  return sha256.digest('hex');
}
