import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fitsInFrame, FrameReader, toFrame } from '../../src/mllp/frames.js';

function read(chunks, maxBytes = 1000) {
  const reader = new FrameReader(maxBytes);
  const frames = chunks.flatMap((chunk) => reader.push(Buffer.from(chunk, 'latin1')));
  return [...frames, ...reader.flush()].map(({ bytes, fault }) =>
    fault ? [bytes.toString('latin1'), fault] : bytes.toString('latin1'),
  );
}

function cut(text, points) {
  const ends = [...points.map((point) => point % (text.length + 1)), text.length];
  return ends.sort((a, b) => a - b).map((end, i) => text.slice(ends[i - 1] ?? 0, end));
}

test('a frame is 0B, the content, 1C and 0D', () => {
  expect([...toFrame(Buffer.from('A'))]).toEqual([0x0b, 0x41, 0x1c, 0x0d]);
});

test.each([
  ['several frames in one read', '\x0bA\x1c\r\x0bB\x1c\r', ['A', 'B']],
  ['bytes between frames', 'x\x1c\r\x0bA\x1c\r\n\0y\x0bB\x1c\rz', ['A', 'B']],
  ['no final CR before the next frame', '\x0bA\x1c\x0bB\x1c\r', ['A', 'B']],
  ['no final CR at the end', '\x0bA\x1c', ['A']],
  ['LF for the final CR', '\x0bA\x1c\n', ['A']],
  ['an empty frame', '\x0b\x1c\r', ['']],
  ['a doubled start byte', '\x0b\x0bMSH|1\x1c\r', ['MSH|1']],
  ['a new message inside a frame', '\x0bMSH|1\x0bMSH|2\x1c\r', [['MSH|1', 'interrupted'], 'MSH|2']],
  ['markers in pasted text', '\x0bNTE|one\x0bMore\x1ctwo\x1c\r', ['NTE|one\x0bMore\x1ctwo']],
  ['a stream that stops in a frame', '\x0bA\x1c\r\x0bMSH|', ['A', ['MSH|', 'unfinished']]],
])('the reader copes with %s', (_, stream, frames) => {
  expect(read([stream])).toEqual(frames);
  expect(read([...stream])).toEqual(frames);
});

test('a frame of exactly the limit passes, and one byte more leaves only its start', () => {
  expect(read(['\x0b12345\x1c\r\x0b123456\x1c\r\x0bok\x1c\r'], 5)).toEqual([
    '12345',
    ['12345', 'too-large'],
    'ok',
  ]);
});

test('an oversized frame is refused before it ends, and no more than 64 KiB of it is kept', () => {
  const reader = new FrameReader(100_000);
  const [frame] = reader.push(Buffer.from(`\x0b${'x'.repeat(100_001)}`));
  expect([frame.fault, frame.bytes.length]).toEqual(['too-large', 65_536]);
  expect(reader.push(Buffer.from(`${'x'.repeat(200_000)}\x1c\r`))).toEqual([]);
});

test('a frame that comes one byte at a time is whole', () => {
  const content = '0123456789'.repeat(2000);
  expect(read([...`\x0b${content}\x1c\r`], 20_000)).toEqual([content]);
});

test('any chunking of any bytes gives the same frames', () => {
  const token = fc.constantFrom('\x0b', '\x1c', '\r', '\n', 'MSH', 'M', 'S', '|', '\x1c\r', '\xe9');
  const stream = fc.array(token, { size: 'large', maxLength: 60 }).map((all) => all.join(''));
  fc.assert(
    fc.property(stream, fc.array(fc.nat()), fc.integer({ min: 1, max: 30 }), (text, at, limit) => {
      expect(read(cut(text, at), limit)).toEqual(read([text], limit));
      expect(read([...text], limit)).toEqual(read([text], limit));
    }),
    { numRuns: 1000 },
  );
});

test('whatever fits in a frame comes out as it went in', () => {
  const byte = fc.oneof(fc.constantFrom(0x0b, 0x1c, 0x0d), fc.nat(255));
  const content = fc.array(byte).map((bytes) => Buffer.from(bytes));
  fc.assert(
    fc.property(fc.array(content.filter(fitsInFrame)), fc.array(fc.nat()), (contents, at) => {
      const stream = Buffer.concat(contents.map(toFrame)).toString('latin1');
      expect(read(cut(stream, at))).toEqual(contents.map((bytes) => bytes.toString('latin1')));
    }),
  );
});

test('content with an end sequence or a new start in it does not fit in a frame', () => {
  const fits = (text) => fitsInFrame(Buffer.from(text));
  expect(['a\x1c\rb', 'a\x0bMSH|', 'a\x0bb'].map(fits)).toEqual([false, false, true]);
});
