import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readDelimiters, STANDARD_DELIMITERS } from '../../src/v2/delimiters.js';
import { escapeText, unescapeText } from '../../src/v2/escape.js';
import { parse } from '../../src/v2/parse.js';
import { anyDelimiters, anyText } from './support.js';

describe('unescapeText', () => {
  it.each([
    ['\\F\\\\S\\\\R\\\\E\\\\T\\\\P\\', '|^~\\&#'],
    ['\\E\\F\\E\\', '\\F\\'],
    ['a\\.br\\b\\.sp2\\c\\.sp\\d\\.ce\\e', 'a\nb\n\nc\nd\ne'],
    ['\\.in+4\\\\.ti-4\\\\.fi\\a\\.sk 3\\b\\.nf\\', 'a   b'],
    ['\\H\\high\\N\\ normal', 'high normal'],
    ['\\X0d0a\\', '\r\n'],
    ['\\XC3A9\\ \\XC3\\\\XA9\\ \\XE9\\', 'é é é'],
    ['\\C2842\\plain', 'plain'],
    ['\\M2442\\;3ED\\C2842\\ san', '山田 san'],
    ['\\Z99\\F\\Zab\\', '\\Z99\\F\\Zab\\'],
    ['C:\\temp\\new\\F\\', 'C:\\temp\\new|'],
    ['\\X4\\ \\XZZ\\ \\', '\\X4\\ \\XZZ\\ \\'],
  ])('reads %j as %j', (raw, text) => expect(unescapeText(raw, STANDARD_DELIMITERS)).toBe(text));

  it("reads hexadecimal bytes in the message's character set", () => {
    expect(unescapeText('\\XB1\\', STANDARD_DELIMITERS, 'iso-8859-2')).toBe('ą');
  });
});

describe('escapeText', () => {
  it.each([
    ['a|b^c~d\\e&f#', 'a\\F\\b\\S\\c\\R\\d\\E\\e\\T\\f#'],
    ['a\r\nb\t', 'a\\X0D\\\\.br\\b\\X09\\'],
    [' a  ', ' a \\X20\\'],
    ['""', '\\X2222\\'],
  ])('writes %j as %j', (text, raw) => expect(escapeText(text, STANDARD_DELIMITERS)).toBe(raw));

  it('escapes the truncation character where one is declared', () => {
    expect(escapeText('no #', readDelimiters('MSH|^~\\&#|'))).toBe('no \\P\\');
  });

  it('lets any text survive a message, with any delimiters', () => {
    const property = fc.property(anyDelimiters, anyText, (marks, text) => {
      const header = `MSH${marks}`;
      const escaped = escapeText(text, readDelimiters(header));
      const note = ['NTE', '1', escaped, escaped].join(marks[0]);
      const message = parse(Buffer.from(`${header}\r${note}`));
      expect([message.get('NTE-2.1.1'), message.get('NTE-3.1.1')]).toEqual([text, text]);
      expect(escaped).not.toBe('""');
    });
    fc.assert(property, { numRuns: 2000 });
  });
});
