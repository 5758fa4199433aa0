import {
  appendFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Intake } from '../../../src/inbound/v2/intake.js';
import { Job, keyOf } from '../../../src/inbound/files/job.js';
import { loadMapper } from '../../../src/mapping/load.js';
import { outageError } from '../../../src/store/errors.js';
import { order, until } from '../../mllp/support.js';
import { COURSE, coursesOf, names, story } from '../../app/cluster.js';
import { acks, dropSite, holdAt, numbers, orders, scriptedIntake } from './support.js';

// Several reads long, so that a change comes while some of the file is unread.
const ids = numbers(5000);

async function heldInMidFile(content = orders(ids), options = {}) {
  const site = await dropSite();
  const hold = holdAt('10');
  const intake = scriptedIntake(hold.before);
  site.write('a.hl7', content);
  const watcher = await site.watch(intake, options);
  await hold.reached;
  return { site, intake, watcher, goOn: hold.open };
}

const sorted = (taken) => taken.toSorted((a, b) => a - b);

describe('a file that is changed while it is read', () => {
  test('by growing gives each message once, and none cut short', async () => {
    const whole = orders([...ids, '5001']);
    const { site, intake, goOn } = await heldInMidFile(whole.slice(0, -20));
    appendFileSync(site.path('a.hl7'), whole.slice(-20));
    goOn();
    await site.finished();
    expect(sorted(intake.taken)).toEqual([...ids, '5001']);
    expect(site.read('replies/a.hl7.ack')).toBe(acks([...ids, '5001']));
  });

  test('by another taking its name is finished, and then so is the other', async () => {
    const { site, goOn } = await heldInMidFile();
    site.write('next.tmp', order('new'));
    renameSync(site.path('next.tmp'), site.path('a.hl7'));
    goOn();
    await site.finished(2);
    const [second] = site.list('done');
    expect(site.read('done/a.hl7')).toBe(orders(ids));
    expect(site.read('replies/a.hl7.ack')).toBe(acks(ids));
    expect(site.read(`replies/${second}.ack`)).toBe(acks(['new']));
  });

  test('by being written over is read again from its new start', async () => {
    const { site, goOn } = await heldInMidFile();
    const others = ids.map((id) => `new${id}`);
    site.write('a.hl7', orders(others));
    goOn();
    await site.finished();
    expect(site.read('replies/a.hl7.ack')).toBe(acks(others));
  });
});

test('an unavailable store is waited out, and what it missed is tried again in order', async () => {
  const tried = [];
  let isAway = true;
  const intake = scriptedIntake(async (id) => {
    tried.push(id);
    if (!isAway || id < 5) return;
    if (tried.filter((each) => each === '5').length === 3) isAway = false;
    return { outcome: 'refused', replies: [Buffer.from('AR')], problems: [], unavailable: true };
  });
  const site = await dropSite();
  site.write('a.hl7', orders(numbers(100)));
  await site.watch(intake);
  await site.finished();
  expect(intake.taken).toEqual(numbers(100));
  expect([site.read('replies/a.hl7.ack'), site.list('done')]).toEqual([
    acks(numbers(100)),
    ['a.hl7'],
  ]);
});

test.each([3, 5, 10])(
  'no message overtakes those of its order that an outage of %i look-ups put off',
  async (failures) => {
    const site = await dropSite();
    const entries = (keys) =>
      failures-- > 0 ? Promise.reject(outageError('an outage')) : site.store.entries(keys);
    const store = { ...site.store, entries };
    const stories = names('N', 12).map((name) => story(name));
    site.write('a.hl7', stories.flat().join(''));
    await site.watch(new Intake({ store, mapper: loadMapper({ release: 'dstu2' }) }));
    await site.finished();
    const { items } = await site.store.history({ type: 'OrderResponse', limit: 100 });
    const versions = items.toReversed().map(({ json }) => JSON.parse(json));
    expect(coursesOf(versions)).toEqual(stories.map(() => COURSE));
  },
);

test('closing in mid-file leaves no output, and the next start completes it', async () => {
  const { site, intake, watcher, goOn } = await heldInMidFile();
  const closing = watcher.close();
  goOn();
  await closing;
  expect(intake.taken.length).toBeLessThan(ids.length);
  expect([site.list('replies'), site.list('done')]).toEqual([[], []]);
  await site.watch(intake);
  await site.finished();
  expect(sorted(intake.taken)).toEqual(ids);
  expect(site.read('replies/a.hl7.ack')).toBe(acks(ids));
});

test('a file that could not be moved is kept, and finished at a later start', async () => {
  const site = await dropSite();
  const first = await site.watch(scriptedIntake());
  rmSync(site.path('done'), { recursive: true });
  site.write('.in-the-way', '');
  renameSync(site.path('.in-the-way'), site.path('done'));
  site.write('a.hl7', order(1));
  await until(() => expect(first.status().trouble).toBeDefined());
  await first.close();
  rmSync(site.path('done'));
  await site.watch(scriptedIntake());
  await until(() => expect(site.list('done')).toEqual(['a.hl7']));
  expect(site.list('replies')).toEqual(['a.hl7.ack']);
});

test('moves that a crash cut off are completed, and what was collected is not made again', async () => {
  const site = await dropSite();
  const [done, failed, replies, bundles] = ['done', 'failed', 'replies', 'bundles'].map((name) =>
    site.path(name),
  );
  const name = Buffer.from('a.hl7');
  const job = await Job.begin({ inbox: site.folder, done, failed, replies, bundles }, keyOf(name));
  // As the job stands once its replies have been moved, and its bundles not yet.
  writeFileSync(join(job.takenFolder, 'a.hl7'), order(1));
  writeFileSync(job.pathOf('bundles'), '{}\n');
  await job.plan(name, 'done');
  const intake = scriptedIntake();
  await site.watch(intake);
  await until(() => expect(site.list('.orderbridge')).toEqual([]));
  expect(['done', 'bundles', 'replies'].map(site.list)).toEqual([['a.hl7'], ['a.hl7.ndjson'], []]);
  expect(intake.taken).toEqual([]);
});

test.runIf(existsSync('/dev/shm'))('the other folders may be on another file system', async () => {
  const elsewhere = mkdtempSync('/dev/shm/drop-');
  onTestFinished(() => rmSync(elsewhere, { recursive: true }));
  const site = await dropSite();
  site.write('a.hl7', order(1));
  await site.watch(scriptedIntake(), { done: elsewhere, replies: elsewhere });
  await site.finished();
  expect(readdirSync(elsewhere).sort()).toEqual(['a.hl7', 'a.hl7.ack']);
});

describe('nodes that share a folder', () => {
  test('each take some files, and none twice', async () => {
    const site = await dropSite();
    const hold = holdAt('1');
    const nodes = [scriptedIntake(hold.before), scriptedIntake(hold.before)];
    for (const id of numbers(20)) site.write(`${id}.hl7`, order(id));
    await Promise.all(nodes.map((intake) => site.watch(intake)));
    await site.finished(19);
    hold.open();
    await site.finished(20);
    expect(nodes.map(({ taken }) => taken.length > 0)).toEqual([true, true]);
    expect(sorted(nodes.flatMap(({ taken }) => taken))).toEqual(numbers(20));
    expect(site.list('replies')).toHaveLength(20);
  });

  test('take over from one that is cut off, which adds nothing when it comes back', async () => {
    const site = await dropSite();
    const { leases } = site.store;
    const hold = holdAt('10');
    let cutOff = false;
    const shared = scriptedIntake();
    const stalling = {
      receive: (b, o) => hold.before(`${b}`.split('|')[9]).then(() => shared.receive(b, o)),
    };
    const claim = async (...lease) =>
      cutOff ? Promise.reject(new Error('away')) : leases.claim(...lease);
    site.write('a.hl7', orders(numbers(100)));
    const first = await site.watch(stalling, { leases: { ...leases, claim }, leaseSeconds: 0.3 });
    await hold.reached;
    cutOff = true;
    await site.watch(shared);
    await site.finished();
    cutOff = false;
    hold.open();
    site.write('b.hl7', order('101'));
    await site.finished(2);
    await first.close();
    expect(sorted(shared.taken)).toEqual(numbers(101));
    expect(site.list('done')).toEqual(['a.hl7', 'b.hl7']);
    expect(site.read('replies/a.hl7.ack')).toBe(acks(numbers(100)));
  });
});
