import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../src/common/problem.js';
import { splitMessages } from '../../src/v2/file.js';
import { parse, peekHeader } from '../../src/v2/parse.js';
import { lines, msh, order, split, xmlOrder } from './support.js';

function controlIdOf({ bytes, charset }) {
  try {
    return parse(bytes, { charset }).get('MSH-10');
  } catch {
    return 'refused';
  }
}

const [one, two] = [order('1'), order('é😀')];
const [xmlOne, xmlTwo] = [xmlOrder('1'), xmlOrder('é😀')];
const FILES = Object.entries({
  'messages one after another': one + two,
  'CRLF and blank lines': `\r${one}\r\r${two}\r`.replaceAll('\r', '\r\n'),
  'titles and comments': `Orders\n# ${msh()}\n${one}\n/* next */\nSecond order:\n${two}`,
  'MLLP frames': `\x0b${one}\x1c\r\x0b${two.trim()}\x1c\r`,
  'MLLP frames written out by a log': `<VT>${one}<FS>\n<VT>${two}<FS>\n`,
  'files joined without a line end': `\ufeff${one.trim()}\ufeff${two}`,
  'a batch': `FHS|^~\\&\rBHS|^~\\&\r${one}${two}BTS|2\rFTS|1\r\x1a`,
  'lower-case ids': (one + two).replaceAll('MSH', 'msh'),
  'UTF-16': Buffer.from(`\ufeff${one}${two}`, 'utf16le'),
  'big-endian UTF-16': Buffer.from(one + two, 'utf16le').swap16(),
  'XML documents': `<?xml version="1.0"?>\n${xmlOne}\n<?xml version="1.0"?>\n${xmlTwo}`,
  'an XML batch': `<BATCH><BHS/><!-- <a><MSH> -->${xmlOne}${xmlTwo}<BTS><BTS.1>2</BTS.1></BTS></BATCH>`,
  'XML in UTF-16': Buffer.from(
    `<?xml version="1.0" encoding="UTF-16"?>${xmlOne}${xmlTwo}`,
    'utf16le',
  ),
});

describe('splitMessages', () => {
  it.each(FILES)('finds the messages in %s', async (_, file) => {
    const { items, warnings } = await split(file);
    expect(items.map(controlIdOf)).toEqual(['1', 'é😀']);
    expect(warnings).toEqual([]);
  });

  it('gives the same items however the input is cut', async () => {
    const file = fc.constantFrom(...FILES.map(([, content]) => Buffer.from(content)));
    const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
    const limit = fc.constantFrom(20, 110, 10_000);
    const property = fc.asyncProperty(file, sizes, limit, async (bytes, steps, messageBytes) => {
      const chunks = [];
      for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
        chunks.push(bytes.subarray(at, at + steps[chunks.length % steps.length]));
      }
      const options = { limits: { messageBytes } };
      expect(await split(chunks, options)).toEqual(await split([bytes], options));
    });
    await fc.assert(property, { numRuns: 400 });
  });

  it('gives each message its own bytes, number and line', async () => {
    const crlf = one.replaceAll('\r', '\r\n');
    const { items } = await split(`title\n${crlf}\r\n${two}\r\r`);
    expect(items).toEqual([
      { number: 1, line: 2, bytes: Buffer.from(crlf) },
      { number: 2, line: 6, bytes: Buffer.from(two) },
    ]);
  });

  it('leaves each message its own character set', async () => {
    const file = lines(
      msh({ id: '\xa3', charset: '8859/2' }),
      msh({ id: '\xc2\xbf' }),
      'NTE|\xc2\xbf',
    );
    const { items } = await split([Buffer.from(file, 'latin1')]);
    expect(items.map(controlIdOf)).toEqual(['Ł', '¿']);
    expect(parse(items[1].bytes).get('NTE-1')).toBe('¿');
  });

  it('gives a message as soon as the next one starts', async () => {
    async function* stalled() {
      yield Buffer.from(one + two);
      throw new Error('read too far');
    }
    const first = await splitMessages(stalled(), { warn() {} }).next();
    expect(controlIdOf(first.value)).toBe('1');
  });

  it.each([
    ['a short MSH-2', `${one}MSH|^~\r${two}`],
    ['a damaged id', one + order('2').replace('MSH', 'MXH') + two],
    ['no header', `${one}BTS|1\rPID|1||42\rORC|NW|2\r${two}`],
    ['malformed XML', `<BATCH>${xmlOne}${xmlOrder('2', '<PID>')}${xmlTwo}</BATCH>`],
    ['XML cut short', xmlOne + xmlOrder('2').replace('</ORM_O01>', '') + xmlTwo],
  ])('lets a message with %s be refused alone', async (_, file) => {
    expect((await split(file)).items.map(controlIdOf)).toEqual(['1', 'refused', 'é😀']);
  });

  it.each([
    ['pipes', `${order('big')}NTE|1||${'x'.repeat(200_000)}\r${one}`],
    ['XML', xmlOrder('big', `<NTE><NTE.3>${'x'.repeat(200_000)}</NTE.3></NTE>`) + xmlOne],
  ])('keeps only the start of an oversized message in %s, and goes on', async (_, file) => {
    const [big, next] = (await split(file, { limits: { messageBytes: 1000 } })).items;
    expect(big.error.reason).toContain('1000 bytes (messageBytes)');
    expect([big.bytes.length, peekHeader(big.bytes).get('MSH-10')]).toEqual([1000, 'big']);
    expect([next.error, controlIdOf(next)]).toEqual([undefined, '1']);
  });

  it('reports trailer counts that disagree', async () => {
    const file = `BHS|^~\\&\r${one}BTS|1\rBHS|^~\\&\r${one}BTS|2\rBHS|^~\\&\rBTS|0\rFTS|2\r`;
    expect((await split(file)).warnings.map((warning) => describeProblem(warning))).toEqual([
      'line 10, BTS-1: the count of messages is given as "2", but the batch has 1',
      'line 13, FTS-1: the count of batches is given as "2", but the file has 3',
    ]);
  });

  it.each(['', '\n', 'hello\nworld', 'ABC|1|2', 'BHS|^~\\&\rBTS|0', '<Patient><id/></Patient>'])(
    'gives nothing for %j',
    async (file) => expect((await split(file)).items).toEqual([]),
  );
});
