import { execFile } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { backUp } from '../../src/store/backup.js';
import { open, put, scratchFolder, write } from './shared/fixtures.js';

it('copies a store that is being written to, and the copy opens as a store', async () => {
  const [data, restored, file] = [
    scratchFolder(),
    scratchFolder(),
    join(scratchFolder(), "it's.db"),
  ];
  const store = await open({ data, release: 'r4' });
  await put(store, write('Task/1'));
  let running = true;
  const command = promisify(execFile)(process.execPath, [
    'dist/cli/main.js',
    'backup',
    file,
    '--data',
    data,
  ]).finally(() => (running = false));
  for (let n = 2; running && n < 20_000; n++) await put(store, write(`Task/${n}`));
  const [, count] = /^Backed up (\d+) messages? to /.exec((await command).stderr);
  expect(statSync(file).mode & 0o777).toBe(0o600);

  copyFileSync(file, join(restored, 'store.db'));
  const copy = await open({ data: restored });
  expect(copy.release).toBe('r4');
  expect(await copy.read('Task', count)).toMatchObject({ messageId: Number(count) });
  expect(await put(copy, write(`Task/${Number(count) + 1}`))).toBe(Number(count) + 1);
});

it('replaces no file, and leaves none behind when it fails', async () => {
  const [data, out] = [scratchFolder(), scratchFolder()];
  await expect(backUp(data, join(out, 'a.db'))).rejects.toThrow(/no store in/);
  await open({ data });
  writeFileSync(join(out, 'old.db'), 'old');
  await expect(backUp(data, join(out, 'old.db'))).rejects.toThrow(/never replaces/);
  await expect(backUp(data, join(out, 'missing', 'a.db'))).rejects.toThrow(/could not be written/);
  expect(readdirSync(out)).toEqual(['old.db']);
  expect(readFileSync(join(out, 'old.db'), 'utf8')).toBe('old');
});
