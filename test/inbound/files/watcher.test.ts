import { mkdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ack, order, until } from '../../mllp/support.js';
import { acks, dropSite, numbers, orders, scriptedIntake } from './support.js';

async function dropOne(content, options = {}, intake = scriptedIntake()) {
  const site = await dropSite();
  site.write('a.hl7', content);
  await site.watch(intake, options);
  await site.finished();
  return site;
}

describe('a dropped file', () => {
  test('gives replies and bundles in its own order, and moves to done', async () => {
    let inFlight = 0;
    let most = 0;
    const intake = scriptedIntake(async (id) => {
      most = Math.max(most, ++inFlight);
      await sleep((id * 7) % 5);
      inFlight--;
    });
    const ids = numbers(300);
    const site = await dropOne(orders(ids), {}, intake);
    expect(site.read('replies/a.hl7.ack')).toBe(acks(ids));
    expect(site.bundles('a.hl7').map(({ type, entry }) => [type, entry[0].request.url])).toEqual(
      ids.map((id) => ['transaction', `Order/order-${id}`]),
    );
    expect(site.read('done/a.hl7')).toBe(orders(ids));
    expect(['', 'done', 'failed', '.orderbridge'].map(site.list)).toEqual([
      ['.orderbridge', 'bundles', 'done', 'failed', 'replies'],
      ['a.hl7'],
      [],
      [],
    ]);
    expect(most).toBe(32);
  });

  test('with one bad message has the others taken, and goes to failed with a note', async () => {
    const site = await dropOne(orders(['1', 'bad', '3']));
    expect(site.read('replies/a.hl7.ack')).toBe(ack(1) + ack('bad', 'AE') + ack(3));
    expect(site.bundles('a.hl7')).toHaveLength(2);
    expect(site.list('failed')).toEqual(['a.hl7', 'a.hl7.txt']);
    expect(site.read('failed/a.hl7.txt')).toBe(
      'line 4, message 2 refused: ORC-1: is empty\nMessages: 2 accepted, 1 refused\n',
    );
  });

  test('keeps all the bytes of a message that is over the limit', async () => {
    const content = `${order(1)}NTE|1||${'x'.repeat(600_000)}\r${order(2)}`;
    const site = await dropOne(content, { limits: { messageBytes: 1000 } });
    expect(site.read('replies/a.hl7.ack')).toBe(ack(1, 'AE') + ack(2));
    expect(site.read('failed/a.hl7.txt')).toContain('limit of 1000 bytes');
    expect(site.read('failed/a.hl7')).toBe(content);
  });

  test.each(['', 'Dear lab,\n'])('of %j fails for holding no message', async (content) => {
    const site = await dropOne(content);
    expect(site.read('failed/a.hl7.txt')).toBe('the file holds no HL7 v2 message\n');
    expect([site.list('replies'), site.list('bundles')]).toEqual([[], []]);
  });
});

describe('a batch', () => {
  const header = (id, control) => `${id}|^~\\&|WARD|NORTH|LAB|SOUTH|20260314||||${control}\r`;
  const answer = (id, control) => `${id}|^~\\&|LAB|SOUTH|WARD|NORTH|TIME||||ID|${control}\r`;
  const repliesIn = (site) =>
    site.read('replies/a.hl7.ack').replace(/\d{14}\+0000\|{4}\w{20}/g, 'TIME||||ID');

  test.each([
    ['CR', (text) => text],
    ['CRLF', (text) => text.replaceAll('\r', '\r\n')],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll('\r', '\n')}`, 'utf16le')],
  ])('saved with %s is answered batch for batch', async (_, save) => {
    const many = numbers(2500);
    const site = await dropOne(
      save(
        `${header('FHS', 'F1')}${header('BHS', 'B1')}${orders(many)}BTS|2500\r` +
          `${header('BHS', 'B2')}${order('x')}BTS|1\rFTS|2\r`,
      ),
    );
    expect(repliesIn(site)).toBe(
      `${answer('FHS', 'F1')}${answer('BHS', 'B1')}${acks(many)}BTS|2500\r` +
        `${answer('BHS', 'B2')}${ack('x')}BTS|1\rFTS|2\r`,
    );
    expect(site.list('done')).toEqual(['a.hl7']);
  });

  test('that is empty is no failure', async () => {
    const site = await dropOne(`${header('BHS', 'B1')}BTS|0\r`);
    expect([repliesIn(site), site.list('done')]).toEqual([
      `${answer('BHS', 'B1')}BTS|0\r`,
      ['a.hl7'],
    ]);
  });

  test('whose count disagrees is taken, and goes to failed so that someone checks it', async () => {
    const site = await dropOne(`${header('BHS', 'B1')}${order(1)}BTS|2\r`);
    expect(site.read('failed/a.hl7.txt')).toMatch(/^line 5, BTS-1: .*\nMessages: 1 accepted\n$/);
  });
});

describe('the folder', () => {
  test('is read oldest first, though the oldest lacks its last line end', async () => {
    const site = await dropSite();
    for (const [age, name] of ['b', 'a', 'c'].entries()) {
      site.write(name, name === 'b' ? order(name).trimEnd() : order(name));
      utimesSync(site.path(name), 1000 + age, 1000 + age);
    }
    const intake = scriptedIntake();
    await site.watch(intake);
    await site.finished(3);
    expect(intake.taken).toEqual(['b', 'a', 'c']);
  });

  test('keeps its temporary files, links and subfolders', async () => {
    const site = await dropSite();
    const left = ['.a', 'a.TMP', 'a.hl7.part', 'a.hl7.filepart', 'a.hl7~', '~$a.hl7', 'Thumbs.db'];
    for (const name of left) site.write(name, order('temporary'));
    writeFileSync(join(site.root, 'outside'), order('outside'));
    symlinkSync(join(site.root, 'outside'), site.path('link.hl7'));
    mkdirSync(site.path('sub'));
    site.write('sub/a.hl7', order('below'));
    site.write('z.hl7', order(1));
    const intake = scriptedIntake();
    await site.watch(intake);
    await site.finished();
    expect(intake.taken).toEqual(['1']);
    expect(site.list()).toEqual(expect.arrayContaining([...left, 'link.hl7', 'sub']));
  });

  test('overwrites nothing when a name comes again, and takes that file afresh', async () => {
    const intake = scriptedIntake();
    const site = await dropOne(order(1), {}, intake);
    site.write('a.hl7', order(1));
    await site.finished(2);
    const [second, first] = site.list('done');
    expect([first, second]).toEqual(['a.hl7', expect.stringMatching(/^a\.\d{8}T\d{6}Z-\w+\.hl7$/)]);
    expect(site.list('replies')).toEqual([`${second}.ack`, 'a.hl7.ack']);
    expect(intake.taken).toEqual(['1', '1']);
  });

  test('takes any file name as text', async () => {
    const site = await dropSite();
    const odd = ['-rf $(id) `x`;"\'.hl7', 'two\nlines.hl7', 'a\\..\\b', '検査.hl7'];
    const awkward = [Buffer.from(`${'é'.repeat(125)}.hl7`), Buffer.from('M\xfcller.hl7', 'latin1')];
    for (const name of odd) site.write(name, order(1));
    for (const name of awkward)
      writeFileSync(Buffer.concat([Buffer.from(site.path('/')), name]), order(1));
    await site.watch(scriptedIntake());
    await site.finished(6);
    const renamed = [/^é+\.\w+-\w+\.hl7$/, /^Müller\.\w+-\w+\.hl7$/].map((p) =>
      expect.stringMatching(p),
    );
    expect(site.list('done')).toEqual(expect.arrayContaining([...odd, ...renamed]));
    expect(site.list('replies')).toEqual(site.list('done').map((name) => `${name}.ack`));
  });

  test('cannot also be the folder for done files', async () => {
    const site = await dropSite();
    await expect(site.watch(scriptedIntake(), { done: site.folder })).rejects.toThrow(
      'is the drop folder itself',
    );
  });

  test('is reported while it is away, and read again when it is back', async () => {
    const site = await dropSite();
    const watcher = await site.watch(scriptedIntake());
    rmSync(site.folder, { recursive: true });
    await until(() => expect(watcher.status().trouble).toContain('no such file or directory'));
    mkdirSync(site.folder);
    site.write('a.hl7', order(1));
    await site.finished();
    await until(() => expect(watcher.status()).toEqual({ folder: site.folder, waiting: 0 }));
    expect(site.list('done')).toEqual(['a.hl7']);
  });
});
