import { describe, expect, it } from 'vitest';
import { canEncode, encodeText } from '../../src/v2/charset.js';
import { parse } from '../../src/v2/parse.js';
import { encodeMessage } from '../../src/v2/write.js';
import { lines, msh, refusal } from './support.js';

/** A message with these bytes in MSH-4 and in PID-5.1. */
function withBytes(charset, hex) {
  const name = Buffer.from(hex, 'hex').toString('latin1');
  return Buffer.from(lines(msh({ charset, facility: name }), `PID|1||42||${name}^A`), 'latin1');
}

describe('the character sets of table 0211', () => {
  it.each([
    ['ASCII', '41', 'A'],
    ['8859/1', 'e9', 'é'],
    ['8859/2', 'a3', 'Ł'],
    ['8859/3', 'a1', 'Ħ'],
    ['8859/4', 'c0', 'Ā'],
    ['8859/5', 'b6', 'Ж'],
    ['8859/6', 'c8', 'ب'],
    ['8859/7', 'd9', 'Ω'],
    ['8859/8', 'e0', 'א'],
    ['8859/9', 'f0', 'ğ'],
    ['8859/15', 'a4', '€'],
    ['UNICODE UTF-8', 'e6bca2', '漢'],
    ['KS X 1001', 'b1e8', '김'],
    ['CNS 11643-1992', 'c4a18ea2a1a1', '一乂'],
    ['ISO IR14', 'b1', 'ｱ'],
    ['ASCII~ISO IR87~ISO IR159', '1b24284430211b2842', '丂'],
    // In each of these a trail byte is that of | or \.
    ['~ISO IR87', '1b2442467c4b5c1b2842', '日本'],
    ['BIG-5', 'a57cb35c', '四許'],
    ['GB 18030-2000', '817c815c', '亅乗'],
    ['Shift_JIS', '837c835c', 'ポソ'],
  ])('%s is read and written', (label, hex, name) => {
    const bytes = withBytes(label, hex);
    const message = parse(bytes);
    const values = ['MSH-4', 'MSH-10', 'PID-5.1', 'PID-5.2'].map((path) => message.get(path));
    expect(values).toEqual([name, '1', name, 'A']);
    expect(encodeText(message.toString(), message.charset)).toEqual(bytes);
  });

  const text = lines(msh(), 'PID|1||42||漢😀');
  const utf32 = (from) => Buffer.from(Uint32Array.from([...from], (c) => c.codePointAt(0)).buffer);

  it.each([
    ['utf-16le', (from) => Buffer.from(from, 'utf16le')],
    ['utf-16be', (from) => Buffer.from(from, 'utf16le').swap16()],
    ['utf-32le', utf32],
    ['utf-32be', (from) => utf32(from).swap32()],
  ])('%s is known with or without a byte-order mark', (charset, encode) => {
    for (const mark of ['\ufeff', '']) {
      const message = parse(encode(mark + text));
      expect([message.charset, message.toString()]).toEqual([charset, text]);
    }
  });
});

describe('the choice of character set', () => {
  it.each([
    ['valid UTF-8 with no label', '', 'c3a9', 'é', 0],
    ['other bytes with no label', '', 'e980', 'é€', 0],
    ['UTF-8 under a Latin label', '8859/1', 'c3a9', 'é', 1],
    ['Windows-1252 under 8859/1', '8859/1', '80', '€', 0],
    ['Latin-1 under a UTF-8 label', 'UNICODE UTF-8', 'e9', 'é', 1],
    ['UTF-8 with one bad byte', 'UNICODE UTF-8', 'c3a9ff', 'é\ufffd', 1],
    ['UTF-8 under a UTF-16 label', 'UNICODE UTF-16', 'c3a9', 'é', 0],
    ['an unknown label', 'ISO IR 999', 'c3a9', 'é', 1],
  ])('copes with %s', (_, label, hex, name, warnings) => {
    const message = parse(withBytes(label, hex));
    expect([message.get('PID-5.1'), message.warnings.length]).toEqual([name, warnings]);
  });

  it("is the caller's before the byte-order mark's, and the mark's before MSH-18's", () => {
    const marked = Buffer.concat([Buffer.from('\ufeff'), withBytes('BIG-5', 'c3a9')]);
    expect(parse(marked).get('PID-5.1')).toBe('é');
    expect(parse(marked, { charset: 'latin1' }).get('PID-5.1')).toBe('Ã©');
  });

  it('cannot be one that is unknown', () => {
    const error = refusal(() => parse(withBytes('', '41'), { charset: 'base64' }));
    expect(error.reason).toContain('"base64" is no known character set');
  });
});

describe('a character that the set lacks', () => {
  it.each(['ASCII', '8859/1', '8859/5', 'ISO IR87', 'CNS 11643-1992', 'BIG-5'])(
    'is never written as ? in %s',
    (charset) => {
      expect([canEncode('why?', charset), canEncode('김', charset)]).toEqual([true, false]);
      expect(refusal(() => encodeText('김', charset)).reason).toContain('lacks');
    },
  );

  it('turns the whole message into UTF-8, which MSH-18 then names', () => {
    const bytes = encodeMessage(lines(msh({ charset: '8859/1' }), 'PID|Łé'), 'iso-8859-1');
    expect(bytes.toString()).toBe(lines(msh({ charset: 'UNICODE UTF-8' }), 'PID|Łé'));
  });
});
