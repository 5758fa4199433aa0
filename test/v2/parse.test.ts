import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BridgeError, describeLocation } from '../../src/common/problem.js';
import { buildReply } from '../../src/v2/ack.js';
import { parse, peekHeader } from '../../src/v2/parse.js';
import { encodeMessage } from '../../src/v2/write.js';
import { anyDelimiters, lines, msh, order, refusal, split, xmlOrder } from './support.js';

const ids = (message) => message.segments.map((segment) => segment.id);
const places = (message) => message.warnings.map(({ location }) => describeLocation(location));

describe('a parsed message', () => {
  const message = parse(
    lines(msh(), 'PID|1||42^^^NORTH&1.2.3&ISO~77||O\\T\\Neil^Ann||""|', 'OBX|1|ST', 'OBX|2|NM'),
  );

  it('numbers the fields of MSH from the field separator', () => {
    expect([1, 2, 3, 12, 13].map((n) => message.header.field(n))).toEqual([
      '|',
      '^~\\&',
      'CPOE',
      '2.5.1',
      '',
    ]);
    expect(message.get('MSH-2')).toBe('^~\\&');
    expect(message.segments.map((segment) => segment.fieldCount)).toEqual([12, 8, 2, 2]);
  });

  it.each([
    ['PID-3.1', '42'],
    ['PID-3[2]', '77'],
    ['PID-3[1].4.2', '1.2.3'],
    ['PID-5.1', 'O&Neil'],
    ['PID-7', '""'],
    ['OBX[2]-2', 'NM'],
    ['OBX[3]-2', ''],
    ['PID-3[3].1', ''],
    ['PID-99', ''],
  ])('has at %s the text "%s"', (path, text) => expect(message.get(path)).toBe(text));

  it('refuses what is not a path', () => {
    expect(refusal(() => message.get('PID-0')).reason).toContain('not a path');
  });

  it('counts the occurrences of each segment id', () => {
    expect(message.all('OBX').map((segment) => segment.occurrence)).toEqual([1, 2]);
  });

  it('gives the fields of a very long segment in any order', () => {
    const numbers = Array.from({ length: 400 }, (_, n) => n + 1);
    const [, long] = parse(lines(msh(), `ZZZ|${numbers.join('|')}`)).segments;
    const asked = [300, 200, 5, 400, 128, 127, 400];
    expect(asked.map((n) => Number(long.field(n)))).toEqual(asked);
    expect(long.field(401)).toBe('');
  });

  it('writes back what was parsed, whatever the delimiters and line ends', () => {
    const id = fc.constantFrom('PID', 'OBX', 'NTE', 'ZX1', 'pv1');
    const content = fc.string({ unit: fc.constantFrom(...'ab1 |^~\\&#"é漢') });
    const body = fc.array(fc.tuple(id, content));
    const ending = fc.constantFrom('\r', '\n', '\r\n');
    fc.assert(
      fc.property(anyDelimiters, body, ending, (marks, rest, end) => {
        const segments = [`MSH${marks}${marks[0]}A`, ...rest.map((s) => s.join(marks[0]))];
        fc.pre(!segments.slice(1).some((segment) => segment.includes('|^~\\&')));
        expect(parse(Buffer.from(segments.join(end))).toString()).toBe(lines(...segments));
      }),
    );
  });
});

describe('a message as people save it', () => {
  const [header, pid, orc] = order().split('\r');

  it.each([
    ['mixed line ends and blank lines', `\n${header}\r\n\r\n${pid}\n \n${orc}`],
    ['a byte-order mark', `\ufeff${order()}`],
    ['MLLP bytes', `\x0b${order()}\x1c\r`],
    ['MLLP bytes straight after the last field', `\x0b${order().trim()}\x1c\r`],
    [
      'a title and comments',
      `Order one\n// sent twice\n${header}\n# patient\n${pid}\n${orc}\n# end`,
    ],
    ['a log prefix', `08:30:00 received ${order()}`],
    ['indentation', `  ${header}\n  ${pid}\n\t${orc}\n`],
    ['batch segments', `FHS|^~\\&\rBHS|^~\\&\r${order()}BTS|1\rFTS|1\r`],
  ])('is read through %s', (_, text) => {
    const message = parse(Buffer.from(text));
    expect(message.toString()).toBe(order());
    expect(message.warnings).toEqual([]);
  });

  it('may have a segment commented out after a note', () => {
    const message = parse(lines(header, 'NTE|1||fasting', '#OBX|1|NM', orc));
    expect(message.toString()).toBe(lines(header, 'NTE|1||fasting', orc));
  });

  it('has no trailing spaces in its last fields', () => {
    const message = parse(`${header}  \n${orc} \t\n`);
    expect([message.get('MSH-12'), message.get('ORC-2')]).toEqual(['2.5.1', 'O1']);
  });

  it('may have segment ids in lower case, and segments with no fields', () => {
    expect(ids(parse('msh|^~\\&|A\rpid|1\rPV1\rzab|1'))).toEqual(['MSH', 'PID', 'PV1', 'ZAB']);
  });

  it('may have other delimiters', () => {
    expect(parse('MSH@~&#\\@A\rPID@1@@x&a|b~c\\d#F#').get('PID-3[2].2.2')).toBe('d@');
  });

  it('keeps & as text when MSH-2 declares no subcomponents', () => {
    expect(parse('MSH|^~\\|A\rNTE|1||salt & pepper').get('NTE-3.1.1')).toBe('salt & pepper');
  });

  it('keeps its subcomponents when MSH-2 has lost its backslash', () => {
    expect(parse('MSH|^~&|A\rPID|1||42^^^NORTH&1.2&ISO').get('PID-3.4.2')).toBe('1.2');
  });
});

describe('a line break inside a field', () => {
  it.each([
    ['is kept in a report', 'OBX|1|TX|R||one\n\nand|||||F', 'OBX-5', 'one\n\nand'],
    [
      'is kept in a note',
      'NTE|1||one\n#2 two\n* three\nFTS: low',
      'NTE-3',
      'one\n#2 two\n* three\nFTS: low',
    ],
    ['is dropped from Base64', 'OBX|1|ED|R||^AP^PDF^Base64^QUJD\n//8=', 'OBX-5.5', 'QUJD//8='],
    ['is dropped from a number', 'ORC|NW|12\n34|F9', 'ORC-2', '1234'],
    ['is a space between words', 'OBR|1|||1^Full blood\ncount^LN', 'OBR-4.2', 'Full blood count'],
  ])('%s, with a warning', (_, segment, path, text) => {
    const message = parse(`${msh()}\n${segment}\n`);
    expect(message.get(path)).toBe(text);
    expect(message.segments).toHaveLength(2);
    expect(places(message)).toEqual([path.split('.')[0]]);
  });

  it('is kept anywhere when it is LF and the segments end in CR', () => {
    const message = parse(lines(msh(), 'ORC|CA|1||||||||||||||^too\nlate'));
    expect(message.get('ORC-16.2')).toBe('too\nlate');
  });

  it.each(['Message 2', 'Next: ORU^R01', '\nTest 2 | cancel'])(
    'is told from the title %j, which is reported and left out',
    (title) => {
      const message = parse(`${msh()}\nOBX|1|NM|K||4.1||||||F\n${title}\n`);
      expect(message.get('OBX-11')).toBe('F');
      expect(message.warnings[0].reason).toContain(title.trim());
    },
  );
});

describe('parse refuses', () => {
  it.each([
    ['nothing', '', 100, 'is empty'],
    ['other text', 'hello', 100, 'starts with "hello"'],
    ['segments before MSH', `PID|1\r${order()}`, 100, 'starts with "PID|1"'],
    ['a bare MSH', 'MSH', 102, 'field separator'],
    ['a short MSH-2', 'MSH|^~', 102, 'encoding characters'],
    ['a repeated delimiter', 'MSH|^~\\\\&|A', 102, 'encoding characters'],
    ['two messages', order('1') + order('2'), 100, 'second message'],
    ['two messages run together', order('1').trim() + order('2'), 100, 'second message'],
    ['a second, damaged header', order('1') + order('2').slice(1), 100, 'second message'],
  ])('%s', (_, text, code, cause) => {
    const error = refusal(() => parse(text));
    expect([error.code, error.reason]).toEqual([code, expect.stringContaining(cause)]);
  });

  it('nothing for a header that is only quoted in an error', () => {
    expect(ids(parse(lines(msh(), `MSA|AE|1|cannot read ${msh()}`)))).toEqual(['MSH', 'MSA']);
  });

  it('a message over a limit, and names the limit', () => {
    const size = order().length;
    expect(parse(order(), { limits: { messageBytes: size, segments: 3 } }).segments).toHaveLength(
      3,
    );
    const over = (limits, text = order()) => refusal(() => parse(text, { limits })).reason;
    expect(over({ messageBytes: size - 1 })).toContain(`${size - 1} bytes (messageBytes)`);
    expect(over({ messageBytes: size }, order().replace('e', 'é'))).toContain('messageBytes');
    expect(over({ segments: 2 })).toContain('2 segments (segments)');
  });
});

describe('peekHeader', () => {
  it.each([
    ['a second message in it', order('7') + order('8')],
    ['a wrong MSH-2', order('7').replace('^~\\&', '^~\\\\&')],
    ['its end cut off', order('7').slice(0, order('7').indexOf('|P|'))],
    ['a great size', `${order('7')}NTE|1||${'x'.repeat(200_000)}`],
    ['malformed XML after MSH', xmlOrder('7', '<PID></ORC>')],
  ])('finds MSH-10 of a message with %s', (_, text) => {
    const header = peekHeader(Buffer.from(text), { limits: { messageBytes: 10 } });
    expect([header.get('MSH-10'), ids(header)]).toEqual(['7', ['MSH']]);
  });

  it('gives nothing where there is no header', () => {
    expect(peekHeader(Buffer.from('PID|1'))).toBeUndefined();
  });
});

describe('a mutated message', () => {
  const originals = ['', '8859/1', '~ISO IR87', 'BIG-5', 'CNS 11643-1992']
    .map((charset) => lines(msh({ charset }), 'PID|1||é', 'NTE|1||\\XE9\\\\M2442\\;3\\C2842\\'))
    .concat(xmlOrder('1', '<NTE><NTE.3>a<escape V=".br"/>b</NTE.3></NTE>'))
    .flatMap((text) => [Buffer.from(text), Buffer.from(`\ufeff${text}`, 'utf16le')]);
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('|^~\\&\r\n<>\x1b\0')));
  const edit = fc.tuple(fc.nat(400), fc.nat(6), fc.array(byte, { maxLength: 3 }));
  const mutated = fc.tuple(fc.constantFrom(...originals), fc.array(edit)).map(([from, edits]) => {
    const bytes = [...from];
    for (const [at, removed, added] of edits) bytes.splice(at % from.length, removed, ...added);
    return Buffer.from(bytes);
  });

  it('gives a result or our own error, and can always be answered', async () => {
    const property = fc.asyncProperty(mutated, async (bytes) => {
      const { items } = await split([bytes]);
      for (const input of [{ bytes }, ...items]) {
        const options = { charset: input.charset };
        try {
          parse(input.bytes, options).get('NTE-3');
        } catch (error) {
          expect(error).toBeInstanceOf(BridgeError);
        }
        const request = peekHeader(input.bytes, options);
        const errors = [new BridgeError(102, '"é漢…" is wrong')];
        const reply = buildReply(request, { code: 'AE', controlId: 'R', now: 0, errors });
        expect(peekHeader(reply).get('MSH-10')).toBe('R');
        expect(encodeMessage(reply, request?.charset ?? 'utf-8').length).toBeGreaterThan(0);
      }
    });
    await fc.assert(property, { numRuns: 1000 });
  });
});
