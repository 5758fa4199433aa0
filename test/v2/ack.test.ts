import { describe, expect, it } from 'vitest';
import { buildReply } from '../../src/v2/ack.js';
import { encodeText } from '../../src/v2/charset.js';
import { parse } from '../../src/v2/parse.js';
import { msh } from './support.js';

const now = Date.UTC(2026, 0, 5, 8, 30, 1);
const reply = (header, more = {}) =>
  buildReply(header && parse(header), { code: 'AA', controlId: 'R1', now, ...more }).split('\r');
const missing = { code: 101, reason: 'no number', location: { segment: 'ORC', field: 2 } };
const odd = {
  code: 102,
  reason: '"a|b" is odd',
  location: { segment: 'OBX', occurrence: 2, field: 5, component: 1 },
};

describe('a reply', () => {
  it('swaps sender and receiver whole, and mirrors version, processing id and character set', () => {
    const request =
      'MSH|^~\\&|CPOE^1.2^ISO|NORTH|LIS|LAB^3.4^ISO|2026||OML^O21|A\\T\\1|T^I|2.5.1^USA|||AL|AL||8859/1';
    expect(reply(request)).toEqual([
      'MSH|^~\\&|LIS|LAB^3.4^ISO|CPOE^1.2^ISO|NORTH|20260105083001+0000||ACK^O21^ACK|R1|T^I|2.5.1^USA||||||8859/1',
      'MSA|AA|A\\T\\1',
      '',
    ]);
  });

  it.each([
    ['2.1', 'ACK'],
    ['2.3', 'ACK^O01'],
    ['2.4', 'ACK^O01^ACK'],
  ])('in %s has the type %s', (version, type) => {
    expect(reply(msh({ version }))[0].split('|')[8]).toBe(type);
  });

  it('may have another type, a body, a sequence number and wishes of its own', () => {
    const type = { type: 'ORR', event: 'O02', structure: 'ORR_O02' };
    const more = { type, body: ['ORC|OK|1'], sequenceNumber: -1, warnings: [missing] };
    const [header, ...rest] = reply(msh(), { ...more, acceptAck: 'AL', applicationAck: 'NE' });
    expect(header).toMatch(/\|ORR\^O02\^ORR_O02\|R1\|P\|2\.5\.1\|\|\|AL\|NE$/);
    expect(rest).toEqual(['MSA|AA|1||-1', expect.stringMatching(/^ERR\|/), 'ORC|OK|1', '']);
  });

  it('from 2.5 has an ERR for each error and warning', () => {
    expect(reply(msh(), { code: 'AE', errors: [missing], warnings: [odd] }).slice(1, -1)).toEqual([
      'MSA|AE|1|ORC-2: no number',
      'ERR||ORC^1^2|101^Required field missing^HL70357|E||||no number',
      'ERR||OBX^2^5^^1|102^Data type error^HL70357|W||||"a\\F\\b" is odd',
    ]);
  });

  it('up to 2.4 has one ERR, whose first field repeats, and no warnings', () => {
    const more = { code: 'AE', errors: [missing, odd], warnings: [odd] };
    expect(reply(msh({ version: '2.4' }), more).slice(2, -1)).toEqual([
      'ERR|ORC^1^2^101&Required field missing&HL70357&&no number~' +
        'OBX^2^5^102&Data type error&HL70357&&"a\\F\\b" is odd',
    ]);
  });

  it('has at most 80 characters in MSA-3, and none from 2.7', () => {
    const errors = [{ ...missing, reason: 'x'.repeat(500) }];
    expect(reply(msh(), { errors })[1].split('|')[3]).toHaveLength(80);
    expect(reply(msh({ version: '2.7' }), { errors })[1]).toBe('MSA|AA|1');
  });

  it("uses the request's delimiters, and no subcomponents if it has none", () => {
    const [header, , err] = reply('MSH@*~\\@A@@@@@@ORM*O01@7@P@2.3', { errors: [missing] });
    expect(header).toBe('MSH@*~\\@@@A@@20260105083001+0000@@ACK*O01@R1@P@2.3');
    expect(err).toBe('ERR@ORC*1*2*101');
  });

  it("words its errors in the request's character set", () => {
    const errors = [{ ...missing, reason: '"é漢…"' }];
    const [, , err] = reply(msh({ charset: '8859/1' }), { errors });
    expect(encodeText(err, '8859/1').toString('latin1')).toContain('"éU+6F22..."');
  });

  it('can be made for input that had no header', () => {
    const errors = [{ code: 100, reason: 'no MSH', location: {} }];
    expect(reply(undefined, { code: 'AR', errors }).slice(0, -1)).toEqual([
      'MSH|^~\\&|||||20260105083001+0000||ACK^^ACK|R1|P|2.5.1',
      'MSA|AR||no MSH',
      'ERR|||100^Segment sequence error^HL70357|E||||no MSH',
    ]);
  });
});
