import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseSearch } from '../../../src/fhir/search/parse.js';
import { openStore } from '../../../src/store/open.js';

export const NOON = Date.UTC(2026, 2, 10, 12);
export const MINUTE = 60_000;

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'orderbridge-store-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A store that is closed when the test ends. */
export async function open(options) {
  const store = await openStore(options);
  onTestFinished(() => store.close());
  return store;
}

export function record(changes = {}) {
  return {
    receivedAt: NOON,
    door: 'mllp',
    source: 'main',
    peer: '127.0.0.1:50000',
    application: 'WARD',
    facility: 'NORTH',
    type: 'ORM^O01',
    controlId: 'C1',
    charset: 'utf-8',
    outcome: 'accepted',
    problems: [],
    orderIds: [],
    bytes: Buffer.from('MSH|^~\\&|WARD|NORTH\r'),
    replies: [],
    ...changes,
  };
}

export function commitOf({ message = {}, ...changes } = {}) {
  return { message: record(message), entries: [], resources: [], ...changes };
}

export function write(reference, elements = {}, version = 1) {
  const [type, id] = reference.split('/');
  const resource = { resourceType: type, id, ...elements };
  return { type, id, version, content: { resource, json: JSON.stringify(resource) } };
}

export const put = (store, ...resources) => store.commit(commitOf({ resources }));
export const ref = (reference) => ({ reference });
export const idsOf = ({ items }) => items.map(({ id }) => id);

export function delivery(controlId, orderIds, destination = 'lab') {
  return { destination, orderIds, controlId, payload: Buffer.from(`payload ${controlId}`) };
}

export function summary(id, changes = {}) {
  return {
    id,
    placerNumber: `P-${id}`,
    fillerNumber: '',
    patientId: 'p1',
    patientIdentifier: 'MRN1',
    patientName: 'Berg, Åsa',
    tests: ['Sodium'],
    status: 'pending',
    orderedAt: NOON,
    answered: false,
    ...changes,
  };
}

/** `Order?patient=p1` or `Patient/p1/Order`, as a query. */
export function queryOf(release, url, types?) {
  const [path, parameters] = url.split('?');
  const [type, id, owner] = path.split('/').reverse();
  const options = {
    base: 'http://bridge.test/fhir',
    compartment: owner && { type: owner, id },
    types,
  };
  return parseSearch(release, type, new URLSearchParams(parameters), options);
}

export async function find(store, url) {
  return idsOf(await store.search(queryOf(store.release, url)));
}

export async function allPages(readPage) {
  const items = [];
  let cursor;
  do {
    const page = await readPage(cursor);
    items.push(...page.items);
    cursor = page.next;
  } while (cursor !== undefined);
  return { items };
}

/** Waits for the clock to move on, so that what is written next has a later time. */
export async function tick() {
  const now = Date.now();
  while (Date.now() <= now + 1) await new Promise((resolve) => setTimeout(resolve, 1));
}
