import { hash } from 'node:crypto';

/**
 * The first `length` hex digits of the SHA-256 of some strings. Each string is hashed with its
 * length, so that ['ab', 'c'] and ['a', 'bc'] differ. Stored ids depend on this, so it must never
 * change.
 */
export function digest(length: number, ...parts: readonly string[]): string {
  let text = '';
  for (const part of parts) text += `${part.length}:${part}`;
  return hash('sha256', text, 'hex').slice(0, length);
}
