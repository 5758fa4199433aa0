import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ENTRY_PHRASES } from '../../src/store/dictionaries.js';
import { packEntry, unpackEntry } from '../../src/store/sql/entry-format.js';

test('any value is read as it was written, whatever phrases and control characters it holds', () => {
  const piece = fc.oneof(
    fc.constantFrom(...ENTRY_PHRASES),
    fc.string({ unit: 'grapheme' }),
    fc.constantFrom('\0', '\x02', '\n', '$&'),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: 'max' }), (pieces) => {
      for (const value of [pieces.join(''), pieces.slice(0, 3).join('')])
        expect(unpackEntry(packEntry(value))).toBe(value);
    }),
  );
});
