import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { digest, digestOfLines } from '../../src/common/digest.js';

const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');

// With a start of either length, some pair of surrogates lies across the end of a piece.
test.each(['', 'x'])('a long text has the digest that it would have if hashed whole', (start) => {
  const long = start + '😀'.repeat(100_000);
  expect(digest(64, 'a', long)).toBe(sha256(`1:a${long.length}:${long}`));
  expect(digestOfLines(32, ['a', long, ''])).toBe(
    sha256(`${long.length + 3}:a\r${long}\r`).slice(0, 32),
  );
});
