import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { watchFolder } from '../../../src/inbound/files/watcher.js';
import { openStore } from '../../../src/store/open.js';
import { ack, idOf, order, until } from '../../mllp/support.js';

export const numbers = (n) => Array.from({ length: n }, (_, i) => `${i + 1}`);
export const orders = (ids) => ids.map((id) => order(id)).join('');
export const acks = (ids) => ids.map((id) => ack(id)).join('');

/**
 * An intake whose timing and failures a test controls through `before`. It refuses a control id
 * that starts with "bad", and keeps the promise of `once`.
 */
export function scriptedIntake(before = async (id) => void id) {
  const receipts = new Map();
  const taken = [];
  async function receive(bytes, origin) {
    const id = idOf(bytes);
    const early = await before(id);
    if (early) return early;
    if (!receipts.has(origin.once)) {
      taken.push(id);
      receipts.set(origin.once, receiptFor(id, origin.refusal));
    }
    return receipts.get(origin.once);
  }
  return { receive, taken };
}

function receiptFor(id, refusal) {
  if (refusal || id.startsWith('bad')) {
    const problem = refusal ?? {
      code: 101,
      reason: 'is empty',
      location: { segment: 'ORC', field: 1 },
    };
    return { outcome: 'refused', replies: [Buffer.from(ack(id, 'AE'))], problems: [problem] };
  }
  const resources = [{ resourceType: 'Order', id: `order-${id}` }];
  return { outcome: 'accepted', replies: [Buffer.from(ack(id))], problems: [], resources };
}

/** A drop folder beside a real store, and ways to look into it. */
export async function dropSite() {
  const root = mkdtempSync(join(tmpdir(), 'drop-'));
  const folder = join(root, 'drop');
  mkdirSync(folder);
  const store = await openStore({ data: join(root, 'data') });
  const watchers = [];
  const events = [];
  onTestFinished(async () => {
    await Promise.all(watchers.map((watcher) => watcher.close()));
    await store.close();
    rmSync(root, { recursive: true });
  });
  return {
    ...lookInto(folder),
    root,
    store,
    events,
    async watch(intake, options = {}) {
      const { leases, release } = store;
      const onEvent = (event) => events.push(event);
      const defaults = { folder, intake, leases, release, settleSeconds: 0.02, onEvent };
      const watcher = await watchFolder({ ...defaults, ...options });
      watchers.push(watcher);
      return watcher;
    },
    finished: (files = 1) =>
      until(() => expect(events.filter(({ type }) => type === 'finished')).toHaveLength(files)),
  };
}

export function lookInto(folder) {
  const path = (...names) => join(folder, ...names);
  const read = (name) => readFileSync(path(name), 'latin1');
  return {
    folder,
    path,
    read,
    list: (name = '') => (existsSync(path(name)) ? readdirSync(path(name)).sort() : []),
    write: (name, content) => writeFileSync(path(name), content),
    bundles: (name) =>
      read(`bundles/${name}.ndjson`)
        .trimEnd()
        .split('\n')
        .map((l) => JSON.parse(l)),
  };
}

/** Holds up one control id until `open` is called. */
export function holdAt(heldId) {
  let open, reach;
  const opened = new Promise((resolve) => (open = resolve));
  const reached = new Promise((resolve) => (reach = resolve));
  async function before(id) {
    if (id !== heldId) return;
    reach();
    await opened;
  }
  return { before, reached, open };
}
