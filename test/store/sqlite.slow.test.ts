import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import Database from 'better-sqlite3';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { toStoreError, SqliteConnection } from '../../src/store/sqlite/connection.js';
import { commitOf, open, put, record, scratchFolder, write } from './shared/fixtures.js';
import { describeStore } from './shared/suite.js';

const root = mkdtempSync(join(tmpdir(), 'orderbridge-store-'));
let folders = 0;
afterAll(() => rmSync(root, { recursive: true }));

describeStore(() => ({ data: join(root, String(++folders)) }));

/** Runs a script in another process, with `store` open and `message` a record to commit. */
function inChild(data, script, wrapper = []) {
  const source = `
    import { openStore } from '${new URL('../../dist/store/open.js', import.meta.url)}';
    const store = await openStore({ data: process.argv[1] });
    const message = { ...${JSON.stringify(record())}, bytes: Buffer.alloc(100_000, 'x') };
    ${script}`;
  const [command, ...args] = [
    ...wrapper,
    process.execPath,
    '--input-type=module',
    '-e',
    source,
    data,
  ];
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, lines: createInterface(child.stdout)[Symbol.asyncIterator]() };
}

describe('what a bridge has lately read or written', () => {
  const entry = (version, value) => ({ key: 'k', version, value });
  const change = (version, value) =>
    commitOf({
      entries: [entry(version, value)],
      resources: [write('Order/a', { language: value }, version)],
    });
  const current = async (store) => [
    (await store.entries(['k'])).get('k').value,
    JSON.parse((await store.read('Order', 'a')).json).language,
  ];

  it('is given from memory just as the database has it', async () => {
    const data = scratchFolder();
    const bridge = await open({ data });
    const operator = await open({ data, secondary: true });
    await bridge.commit(change(1, 'da'));
    await current(bridge);
    await bridge.commit(change(2, 'sv'));
    expect(bridge.cachedEntry('k')).toEqual(entry(2, 'sv'));
    expect(await bridge.read('Order', 'a')).toEqual(await operator.read('Order', 'a'));
    expect(operator.cachedEntry('k')).toBeUndefined();
  });

  it("gives way to an operator's write at once", async () => {
    const data = scratchFolder();
    const bridge = await open({ data });
    const operator = await open({ data, secondary: true });
    await bridge.commit(change(1, 'da'));
    expect(await current(bridge)).toEqual(['da', 'da']);
    await operator.commit(change(2, 'sv'));
    expect(bridge.cachedEntry('k')).toBeUndefined();
    expect(await current(bridge)).toEqual(['sv', 'sv']);
  });

  it('keeps nothing of a commit that conflicts, or of a read made while one is under way', async () => {
    const bridge = await open({ data: scratchFolder() });
    await bridge.commit(change(1, 'da'));
    const commits = [change(2, 'sv'), change(2, 'fi'), change(3, 'is'), change(3, 'nb')].map(
      bridge.commit,
    );
    await current(bridge);
    expect(await Promise.all(commits)).toEqual([2, 'conflict', 3, 'conflict']);
    expect(await current(bridge)).toEqual(['is', 'is']);
  });

  it('is forgotten when the resource is deleted', async () => {
    const bridge = await open({ data: scratchFolder() });
    await bridge.commit(change(1, 'da'));
    await current(bridge);
    await put(bridge, { type: 'Order', id: 'a', version: 2 });
    const { version, json } = await bridge.read('Order', 'a');
    expect([version, json]).toEqual([2, undefined]);
  });
});

describe('the data folder', () => {
  it("is its owner's alone", async () => {
    const data = join(scratchFolder(), 'new', 'data');
    await put(await open({ data }), write('Order/a'));
    const modeOf = (name) => (statSync(join(data, name)).mode & 0o777).toString(8);
    expect(modeOf('.')).toBe('700');
    expect(readdirSync(data).map((name) => `${name} ${modeOf(name)}`)).toEqual([
      'serve.lock 600',
      'store.db 600',
      'store.db-shm 600',
      'store.db-wal 600',
    ]);
  });

  it('is refused to a second bridge, but not to an operator', async () => {
    const data = scratchFolder();
    const store = await open({ data });
    await expect(open({ data })).rejects.toThrow(/in use by another orderbridge/);
    await put(await open({ data, secondary: true }), write('Order/a'));
    expect(await store.read('Order', 'a')).toMatchObject({ version: 1 });
  });

  it('is free again after SIGKILL, with every acknowledged commit whole', async () => {
    const data = scratchFolder();
    const script = `
      for (let sender = 0; sender < 4; sender++) (async () => {
        for (let n = 0; n < 500; n++) {
          const key = sender + '-' + n;
          await store.commit({ message, messageKeys: [key], entries: [{ key, version: 1, value: '' }], resources: [] });
          console.log(key);
        }
      })();
      process.stdin.resume();`;
    const { child, lines } = inChild(data, script);
    const keys = [(await lines.next()).value];
    await expect(open({ data })).rejects.toMatchObject({ code: 206 });
    const ended = once(child, 'exit');
    child.kill('SIGKILL');
    for await (const key of lines) keys.push(key);
    await ended;

    const store = await open({ data });
    expect((await store.entries(keys)).size).toBe(keys.length);
    for (const key of keys) expect((await store.messageByKey(key)).bytes).toHaveLength(100_000);
  });

  it('is refused if its format is newer', async () => {
    const data = scratchFolder();
    await (await open({ data })).close();
    new Database(join(data, 'store.db')).exec('UPDATE store SET format = 99').close();
    await expect(open({ data })).rejects.toThrow(/has format 99, .* upgrade orderbridge/);
  });

  it('is refused by name if it is a file, or holds something else', async () => {
    const data = scratchFolder();
    writeFileSync(join(data, 'store.db'), 'not a database, though long enough to be read as one');
    await expect(open({ data })).rejects.toThrow(`the store in ${data} cannot be opened`);
    await expect(open({ data: join(data, 'store.db') })).rejects.toThrow(
      /cannot be used as the data folder/,
    );
  });
});

describe('the embedded store', () => {
  it('flushes each commit to a write-ahead log, on every connection', async () => {
    const data = scratchFolder();
    await (await open({ data })).close();
    const { database } = new SqliteConnection(join(data, 'store.db'), 0);
    expect(database.pragma('journal_mode', { simple: true })).toBe('wal');
    expect(database.pragma('synchronous', { simple: true })).toBe(2);
    database.close();
  });

  it('answers 206 while it is locked, goes on reading, and recovers', async () => {
    const data = scratchFolder();
    const store = await open({ data });
    await put(store, write('Order/a'));
    const other = new Database(join(data, 'store.db')).exec('BEGIN IMMEDIATE');
    const [refused, health] = [store.commit(commitOf()).catch((error) => error), store.health()];
    expect(await store.read('Order', 'a')).toBeDefined();
    expect(await refused).toMatchObject({ code: 206 });
    expect(await health).toEqual({ ok: false, reason: 'the store is locked by another process' });
    other.close();
    expect(await store.health()).toEqual({ ok: true });
    expect(await store.commit(commitOf())).toBe(2);
  });

  it.runIf(process.platform === 'linux')(
    'answers 207 while its files cannot grow, and recovers',
    async () => {
      const script = `
      process.on('SIGXFSZ', () => {});
      const commit = () => store.commit({ message, entries: [], resources: [] });
      let stored = 0;
      const error = await (async () => { while (stored < 100) stored = await commit(); })().catch((error) => error);
      console.log(JSON.stringify({ stored, code: error?.code, health: await store.health() }));
      await new Promise((resolve) => process.stdin.once('data', resolve));
      console.log(JSON.stringify({ health: await store.health(), id: await commit() }));`;
      const { child, lines } = inChild(scratchFolder(), script, [
        'prlimit',
        '--fsize=1000000:unlimited',
      ]);
      const before = JSON.parse((await lines.next()).value);
      expect(before).toMatchObject({ code: 207, health: { ok: false } });
      await once(spawn('prlimit', ['--pid', String(child.pid), '--fsize=unlimited']), 'exit');
      child.stdin.write('go\n');
      expect(JSON.parse((await lines.next()).value)).toEqual({
        health: { ok: true },
        id: before.stored + 1,
      });
    },
  );

  it('says that the disk is full when SQLite does', () => {
    const database = new Database(':memory:').exec('CREATE TABLE t (b); PRAGMA max_page_count = 2');
    expect(() => {
      try {
        database.exec('INSERT INTO t VALUES (zeroblob(100000))');
      } catch (error) {
        throw toStoreError(error);
      }
    }).toThrow("the store's disk is full");
  });
});
