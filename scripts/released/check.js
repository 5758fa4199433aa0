/**
 * Checks that a store which an earlier release wrote opens whole in this one. A folder of such
 * stores has, for each FHIR release, `RELEASE.json.gz` with all that the earlier API gave, and the
 * store as `RELEASE.db.gz` (SQLite), `RELEASE.sql.gz` (a PostgreSQL dump) or both.
 */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';

const DELIVERY_WAIT_MS = 90_000;

const unzip = (file) => gunzipSync(readFileSync(file));

/** What the earlier API gave: `{ versions, messages }`, newest first. */
export const readExpected = (file) => JSON.parse(unzip(file));

/** Puts a `.db.gz` into an empty data folder, and gives the option that opens it. */
export function restoreEmbedded(file, data) {
  writeFileSync(join(data, 'store.db'), unzip(file));
  return { data };
}

/** Loads a `.sql.gz` into an empty database, and gives the option that opens it. */
export function restoreDump(file, database) {
  // The dump may name an owner that this server lacks.
  const input = unzip(file)
    .toString()
    .replace(/^ALTER .* OWNER TO .*$/gm, '');
  execFileSync('psql', ['--quiet', '--no-psqlrc', '--set=ON_ERROR_STOP=1', database], { input });
  return { database };
}

/** A FHIR server that takes every transaction, and notes the resources in them. */
async function startTarget() {
  const received = new Set();
  const server = createServer(async (request, response) => {
    const { entry = [] } = JSON.parse(Buffer.concat(await request.toArray()));
    for (const { resource } of entry) if (resource) received.add(referenceTo(resource));
    const answers = entry.map(() => ({ response: { status: '200 OK' } }));
    response.setHeader('content-type', 'application/fhir+json');
    response.end(
      JSON.stringify({ resourceType: 'Bundle', type: 'transaction-response', entry: answers }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, received, close };
}

const referenceTo = ({ resourceType, id }) => `${resourceType}/${id}`;

async function get(url) {
  const answer = await fetch(url);
  assert.ok(answer.ok, `${url} gave ${answer.status}`);
  return answer;
}

/** The resources on all pages of a search or a history. */
async function resourcesAt(url) {
  const resources = [];
  for (let next = url; next !== undefined;) {
    const { entry = [], link } = await (await get(next)).json();
    resources.push(...entry.flatMap(({ resource }) => resource ?? []));
    next = link.find(({ relation }) => relation === 'next')?.url;
  }
  return resources;
}

/** All that a bridge's API gives, in the form of a `.json.gz`. */
export async function readApi(url) {
  const messages = [];
  for (let next = `${url}/messages?_count=200`; next !== undefined;) {
    const page = await (await get(next)).json();
    for (const { id, outcome } of page.messages) {
      // Latin-1 keeps every byte.
      const text = async (part) =>
        Buffer.from(await (await get(`${url}/messages/${id}/${part}`)).arrayBuffer()).toString(
          'latin1',
        );
      messages.push({ id, outcome, raw: await text('raw'), reply: await text('reply') });
    }
    next = page.next;
  }
  return { versions: await resourcesAt(`${url}/fhir/_history?_count=500`), messages };
}

/** Sends one message over MLLP, and gives the first reply. */
export async function send(port, bytes) {
  const socket = connect(port, '127.0.0.1');
  socket.write(Buffer.concat([Buffer.of(0x0b), Buffer.from(bytes), Buffer.of(0x1c, 0x0d)]));
  let received = Buffer.alloc(0);
  for await (const chunk of socket) {
    received = Buffer.concat([received, chunk]);
    if (received.includes('\x1c\r')) return received.subarray(1, received.indexOf('\x1c\r'));
  }
  throw new Error('the connection closed with no reply');
}

/** Each patient's results are found through the index that the migration built. */
async function checkSearches(url, current) {
  for (const type of new Set(current.map(({ resourceType }) => resourceType))) {
    const wanted = current.filter(({ resourceType }) => resourceType === type);
    const ids = (resources) => resources.map(({ id }) => id).sort();
    assert.deepEqual(ids(await resourcesAt(`${url}/fhir/${type}?_count=1000`)), ids(wanted));
    if (type !== 'Observation') continue;
    const queryOf = ({ subject, status }) =>
      subject && `subject=${subject.reference}&status=${status}`;
    for (const query of new Set(wanted.flatMap((result) => queryOf(result) ?? []))) {
      const found = await resourcesAt(`${url}/fhir/Observation?${query}`);
      assert.deepEqual(
        ids(found),
        ids(wanted.filter((result) => queryOf(result) === query)),
        query,
      );
    }
  }
}

/** A message that is sent again is known as a copy, and gets its first reply. Gives how many were sent. */
async function checkResends(store, port, messages) {
  let resent = 0;
  for (const { id, outcome } of messages) {
    const keys = await store.log.keys(id);
    for (const key of keys) assert.equal((await store.messageByKey(key))?.id, id);
    const { door, bytes, replies } = await store.message(id);
    if (outcome !== 'accepted' || door !== 'mllp' || keys.length === 0 || replies.length === 0)
      continue;
    assert.deepEqual(
      await send(port, bytes),
      Buffer.from(replies[0]),
      `the reply to message ${id}`,
    );
    assert.equal(
      (await store.log.list({ limit: 1 })).items[0].outcome,
      'duplicate',
      `message ${id}`,
    );
    resent++;
  }
  return resent;
}

async function undelivered(store) {
  const backlogs = await store.outbox.backlog();
  return backlogs.reduce((sum, { waiting, dead }) => sum + waiting + dead, 0);
}

/**
 * Serves the store at `place`, and throws unless it gives all that is `expected` and sends its
 * waiting deliveries. `orderbridge` is `{ startBridge, openStore }`. Gives the counts of what it checked.
 */
export async function checkStore({ startBridge, openStore }, place, expected) {
  const store = await openStore({ ...place, secondary: true, onMigration() {} });
  const target = await startTarget();
  let bridge;
  try {
    const deliveries = await undelivered(store);
    bridge = await startBridge({
      ...place,
      fhirTarget: target.url,
      mllpPort: 0,
      httpPort: 0,
      logLevel: 'silent',
    });
    assert.deepEqual(await readApi(bridge.url), expected);
    const current = [
      ...new Map(expected.versions.toReversed().map((each) => [referenceTo(each), each])).values(),
    ];
    await checkSearches(bridge.url, current);
    const resent = await checkResends(store, bridge.mllpPort, expected.messages);

    for (const end = Date.now() + DELIVERY_WAIT_MS; (await undelivered(store)) > 0; await sleep(50))
      assert.ok(Date.now() < end, 'some deliveries were not sent');
    if (deliveries > 0)
      assert.deepEqual([...target.received].sort(), current.map(referenceTo).sort());
    return {
      versions: expected.versions.length,
      messages: expected.messages.length,
      resent,
      deliveries,
    };
  } finally {
    await bridge?.close();
    await store.close();
    target.close();
  }
}
