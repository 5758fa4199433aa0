import { hash } from 'node:crypto';

/**
 * The first `length` hex digits of the SHA-256 of some strings. Each is hashed with its length,
 * so that no two lists read alike. Stored ids depend on this: it never changes.
 */
export function digest(length: number, ...parts: readonly string[]): string {
  let text = '';
  for (const part of parts) text += `${part.length}:${part}`;
  return hash('sha256', text, 'hex').slice(0, length);
}
