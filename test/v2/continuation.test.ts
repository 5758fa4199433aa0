import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BridgeError, convert, parse, readMessages } from '../../src/index.js';

const msh = (id: string, pointer = '', from = 'LIS') =>
  `MSH|^~\\&|${from}|LAB|WARDS|NORTH|20260302091500+0100||ORU^R01|${id}|P|2.5.1||${pointer}`;
const PID = 'PID|1||1001^^^NORTH^MR||Müller^Zoë';
const OBR = 'OBR|1|P1|F1|X^Pathology^L';
const TEXT = 'OBX|1|TX|D^Diagnosis^L||Carcinoma is not présent.\\.br\\None seen.||||||F';
const GLUCOSE = 'OBX|2|NM|G^Glucose^L||120|mg/dL||H|||F';
const lines = (...segments: string[]) => `${segments.join('\r')}\r`;
const WHOLE = lines(msh('A'), PID, OBR, TEXT, GLUCOSE);

async function read(...files: string[]) {
  const found = [];
  for await (const item of readMessages(files.map((file) => Buffer.from(file)))) found.push(item);
  return found;
}

describe('ADD', () => {
  test('a segment that is cut at any bytes reads as if it were whole', () => {
    const bytes = Buffer.from(TEXT);
    const cuts = fc.uniqueArray(fc.integer({ min: 4, max: bytes.length - 1 }), { minLength: 1 });
    const property = fc.property(cuts, fc.constantFrom('\r', '\n', '\r\n'), (at, end) => {
      const edges = [0, ...at.sort((a, b) => a - b)];
      const parts = edges.map((from, n) => bytes.toString('latin1', from, edges[n + 1]));
      const before = Buffer.from([msh('A'), PID, OBR, ''].join(end));
      const cut = Buffer.from(parts.join(`${end}ADD|`) + end + GLUCOSE, 'latin1');
      const message = parse(Buffer.concat([before, cut]));
      expect([message.toString(), message.warnings]).toEqual([WHOLE, []]);
    });
    fc.assert(property);
  });

  test('it is joined in UTF-16, under other delimiters and with mixed line ends', () => {
    const cut = WHOLE.replace('|120', '|1\rADD|20');
    expect(parse(Buffer.from(`\ufeff${cut}`, 'utf16le')).get('OBX[2]-5')).toBe('120');
    expect(parse(cut.replace('\rADD', '\nADD')).get('OBX[2]-5')).toBe('120');
    expect(parse(cut.replaceAll('|', '!')).get('OBX[2]-5')).toBe('120');
  });

  test('a line of a report that reads "ADD" stays text', () => {
    const message = parse(lines(msh('A'), PID, OBR, 'OBX|1|TX|D||Asthma\nADD||||||F'));
    expect([message.get('OBX-5'), message.get('OBX-11')]).toEqual(['Asthma\nADD', 'F']);
  });
});

describe('fragments', () => {
  const first = lines(msh('A'), PID, OBR, TEXT, 'DSC|K1|F');
  const last = lines(msh('B', 'K1'), GLUCOSE);

  test.each([
    ['between segments', [first, last]],
    ['with the patient and order repeated', [first, lines(msh('B', 'K1'), PID, OBR, GLUCOSE)]],
    ['with the first one sent twice', [first, first, last]],
    [
      'inside a segment, three times under one pointer',
      [
        lines(msh('A'), PID, OBR, TEXT, 'OBX|2|NM|G^Glucose^L||1', 'ADD', 'DSC|K1'),
        lines(msh('B', 'K1'), 'ADD|2', 'ADD|', 'DSC|K1'),
        lines(msh('C', 'K1'), 'ADD|0|mg/dL||H|||F'),
      ],
    ],
  ])('a message that is cut %s reads as one', async (_, fragments) => {
    expect((await read(...fragments)).map(String)).toEqual([WHOLE]);
  });

  test('two senders may use one pointer at the same time', async () => {
    const other = (text: string) => text.replace('|LIS|', '|RIS|').replace('120', '99');
    const messages = await read(first, other(first), last, other(last));
    expect(messages.map(String)).toEqual([WHOLE, other(WHOLE)]);
  });

  test('a continuation that could belong to two patients joins neither', async () => {
    const messages = await read(first, first.replace('1001', '2002'), last);
    expect(messages).toHaveLength(3);
    for (const message of messages) expect(() => convert(String(message))).toThrow(BridgeError);
  });

  test('half a message is not converted', () => {
    expect(() => convert(first)).toThrow(/^DSC-1: the message is incomplete.*"K1"/);
    expect(() => convert(last)).toThrow(/^MSH-14: this continues a message/);
    expect(() => parse(first + last.replace('K1', 'K2'))).toThrow(/a second message/);
  });

  test.each([
    ['a DSC for paging', `${WHOLE}DSC|K1|I\r`],
    ['an empty DSC', `${WHOLE}DSC|\r`],
    ['other text in MSH-14', WHOLE.replace('2.5.1||', '2.5.1||ward 4')],
  ])('a message with %s is whole', (_, text) => {
    expect(convert(text).resources).toEqual(convert(WHOLE).resources);
  });
});
