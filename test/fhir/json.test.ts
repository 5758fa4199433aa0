import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BridgeError } from '../../src/common/problem.js';
import { Decimal } from '../../src/fhir/decimal.js';
import { fromJson, toJson } from '../../src/fhir/json.js';

describe('Decimal', () => {
  it.each([
    ['1.50', '1.50'],
    ['065.88', '65.88'],
    ['.15', '0.15'],
    ['-.5', '-0.5'],
    ['+3', '3'],
    ['7.', '7'],
    ['000', '0'],
    ['12345678901234567890.000000000000000001', '12345678901234567890.000000000000000001'],
  ])('reads %s as %s', (text, digits) => {
    expect(Decimal.parse(text)?.text).toBe(digits);
  });

  it.each(['', '.', '-', '1,5', '1.2.3', '1e3', '<5', 'NaN', '0x10', '1 2'])(
    'refuses "%s"',
    (text) => {
      expect(Decimal.parse(text)).toBeUndefined();
    },
  );

  it('is a plain number to JSON.stringify, even after toJson has thrown', () => {
    expect(() => toJson([Decimal.parse('1.50'), 1n])).toThrow(TypeError);
    expect(JSON.stringify({ value: Decimal.parse('1.50') })).toBe('{"value":1.5}');
  });
});

describe('toJson', () => {
  it('writes any decimal as it was sent', () => {
    const decimals = fc.stringMatching(/^-?(0|[1-9][019]{0,17})(\.0{0,8}[019]{1,12})?$/);
    const property = fc.property(decimals, (text) => toJson([Decimal.parse(text)]) === `[${text}]`);
    fc.assert(property, { numRuns: 3000 });
  });

  it('writes every digit', () => {
    const values = ['1.50', '2.5', '0.0000001', '9007199254740993'].map(Decimal.parse);
    expect(toJson(values)).toBe('[1.50,2.5,0.0000001,9007199254740993]');
    expect(toJson({ value: values[0] }, { pretty: true })).toBe('{\n  "value": 1.50\n}');
  });

  it('leaves any text around a decimal as it is', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (text) => {
        const quoted = JSON.stringify(`~${text}`);
        const json = toJson([`~${text}`, Decimal.parse('1.0'), `~${text}`]);
        expect(json).toBe(`[${quoted},1.0,${quoted}]`);
      }),
    );
  });
});

describe('fromJson', () => {
  it('gives numbers for integers and Decimals for the rest', () => {
    const values = fromJson('[3, -7, 0.5, 1.50, 1E+2, 9007199254740993, "1.50"]') as unknown[];
    expect(values.map((value) => (value instanceof Decimal ? [value.text] : value))).toEqual([
      3,
      -7,
      ['0.5'],
      ['1.50'],
      ['1E+2'],
      ['9007199254740993'],
      '1.50',
    ]);
  });

  it('gives back the same text through toJson', () => {
    const text = String.raw`{"a":"\\","b":[0.10,{"c":-0,"d":"\"1.0"}],"e":1e400,"f":null,"g":true}`;
    expect(toJson(fromJson(text))).toBe(text);
  });

  it('agrees with JSON.parse on any JSON', () => {
    fc.assert(
      fc.property(fc.json(), (text) => {
        expect(JSON.stringify(fromJson(text))).toBe(JSON.stringify(JSON.parse(text)));
      }),
    );
  });

  it('refuses just what JSON.parse refuses', () => {
    const tokens = fc.constantFrom(...'{}[]:,"\\-+.e01 '.split(''), '1.5', '"a"', 'true');
    const fault = (read) => {
      try {
        read();
      } catch (error) {
        return error;
      }
    };
    fc.assert(
      fc.property(fc.array(tokens, { maxLength: 6 }), (parts) => {
        const text = parts.join('');
        const isRefused = fault(() => JSON.parse(text)) !== undefined;
        expect(fault(() => fromJson(text))?.constructor).toBe(isRefused ? BridgeError : undefined);
      }),
      { numRuns: 2000 },
    );
  });

  it('keeps __proto__ as an ordinary property', () => {
    const value = fromJson('{"__proto__":{"polluted":1.5}}');
    expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    expect(toJson(value)).toBe('{"__proto__":{"polluted":1.5}}');
  });

  it.each([
    [
      '{\n  "a": 1.50,\n}',
      'line 3: not valid JSON: expected a name in double quotes, but found "}" (column 1)',
    ],
    ['{"a": 01}', 'line 1: not valid JSON: expected "," or "}", but found "1" (column 8)'],
    [
      '[1,\r\n"ab',
      'line 2: not valid JSON: expected a closing quote or a valid escape, but the text ends (column 4)',
    ],
    ['{} x', 'line 1: not valid JSON: expected nothing more, but found "x" (column 4)'],
  ])('names the line and column of the fault in %j', (text, message) => {
    expect(() => fromJson(text)).toThrow(message);
  });

  it('refuses nesting past the limit, and counts no bracket in a string', () => {
    expect(fromJson('[["[[["]]', { depth: 2 })).toEqual([['[[[']]);
    expect(() => fromJson('[[[]]]', { depth: 2 })).toThrow('deeper than the limit of 2');
    expect(() => fromJson('['.repeat(1e6))).toThrow('deeper than the limit of 100');
  });
});
