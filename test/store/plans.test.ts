import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { openStore } from '../../src/store/open.js';
import { LOOKUPS, SCANS, WRITES } from '../../src/store/operations.js';
import { SqlStatement } from '../../src/store/sql/statement.js';
import { SqliteConnection } from '../../src/store/sqlite/connection.js';
import { NOON, put, queryOf, ref, write } from './shared/fixtures.js';

const data = mkdtempSync(join(tmpdir(), 'orderbridge-store-'));
let sqlite;

beforeAll(async () => {
  const store = await openStore({ data });
  const response = { orderStatus: 'pending', who: ref('Organization/lab'), date: '2026-03-10' };
  await put(
    store,
    ...Array.from({ length: 2100 }, (_, n) => write(`OrderResponse/r${n}`, response)),
  );
  await store.close();
  sqlite = new SqliteConnection(join(data, 'store.db'), 0);
});

afterAll(() => {
  sqlite.database.close();
  rmSync(data, { recursive: true });
});

/** SQLite's plan for each statement that an operation runs. */
async function plansOf(name, ...args) {
  const plans = [];
  async function all(statement) {
    const steps = await sqlite.all(
      new SqlStatement(`EXPLAIN QUERY PLAN ${statement.sqlite}`, statement.values),
    );
    plans.push(steps.map(({ detail }) => detail).join('\n'));
    return sqlite.all(statement);
  }
  const session = { db: { all, dialect: 'sqlite' }, release: 'dstu2', now: NOON };
  await { ...LOOKUPS, ...SCANS, ...WRITES }[name](session, ...args);
  return plans;
}

/** The plans of a search, up to that of its page. The texts are then fetched by key. */
async function searchPlans(url, options?) {
  const plans = await plansOf('search', queryOf('dstu2', url), options);
  return plans.filter((plan) => !plan.startsWith('SEARCH packs USING INTEGER PRIMARY KEY'));
}

/** A scan of anything but a list of values, a bounded sample, or a table of a few rows. */
const SCAN = /^SCAN (?!json_each|asked|sample|CONSTANT|counters|backlogs|senders|store)|AUTOMATIC/m;

describe('a search', () => {
  it.each([
    'Order?identifier=urn:north|1001',
    'Order?patient=p1&date=ge2026&_sort=-_lastUpdated',
    'Order?patient.identifier=42',
    'Patient?name=berg',
    'OrderResponse?_id=r1,r2',
    'OrderResponse?code=pending&request=o1',
    'OrderResponse?code=pending&request.identifier=1001',
    'Patient/p1/OrderResponse',
    'Practitioner/dr/Order',
  ])('%s fetches its few matches by number', async (url) => {
    const plans = await searchPlans(url);
    expect(plans.join('\n')).not.toMatch(SCAN);
    expect(plans.at(-1)).toMatch(/^SEARCH r USING INTEGER PRIMARY KEY \(rowid=\?\)/);
  });

  it.each([
    ['', '5', /versions_by_type \(type=\? AND serial>\?\)/],
    ['_sort=-date', undefined, /resources_by_date_0 \(type=\?/],
    [
      'code=pending&who=lab',
      '5',
      /t USING PRIMARY KEY \(stem=\? AND rest=\? AND field=\? AND target>\?\)/,
    ],
    ['code=pending&_sort=-_lastUpdated', '5', /versions_by_type \(type=\? AND serial<\?\)/],
    ['_lastUpdated=gt2026', undefined, /versions_by_type \(type=\? AND serial>\? AND serial<\?\)/],
    ['date=2026-03', undefined, /resources_by_date_0 \(type=\? AND start_0>\? AND start_0<\?\)/],
    ['date=ge2026-03&code=pending', '1_5', /resources_by_date_0 \(type=\? AND .*start_0.*>/],
  ])('OrderResponse?%s walks an index in order', async (search, cursor, index) => {
    const plans = await searchPlans(`OrderResponse?${search}`, { cursor });
    expect(plans.join('\n')).not.toMatch(SCAN);
    expect(plans.at(-1).split('\n')[0]).toMatch(index);
    expect(plans.at(-1)).not.toMatch(/TEMP B-TREE/);
  });
});

it.each([
  ['readEntries', [['k']], /entries .*\(key=\?\)/],
  ['readResources', [['Order/a']], /t USING PRIMARY KEY \(stem=\? AND rest=\? AND field=/],
  ['readVersion', ['Order', 'a', 2], /later_versions/],
  ['readMessageIds', [['k']], /s USING PRIMARY KEY \(text=/],
  ['readHistory', [{ type: 'Order', id: 'a' }], /^SEARCH v USING INTEGER PRIMARY KEY \(rowid=/],
  ['readHistory', [{ type: 'Order' }], /versions_by_type/],
  ['readHistory', [{ since: NOON }], /packs_by_time/],
  ['readWrittenBy', [1], /packs_by_message/],
  ['listMessages', [{ application: 'WARD' }], /messages_by_sender/],
  ['listMessages', [{ outcome: 'refused' }], /messages_by_outcome/],
  ['listMessages', [{ controlId: 'C' }], /t USING PRIMARY KEY/],
  ['listMessages', [{ since: NOON }], /messages USING INTEGER PRIMARY KEY \(rowid>/],
  ['listMessages', [{ resource: 'Order/a' }], /later_versions/],
  [
    'listSummaries',
    [{ text: 'berg', status: 'pending', since: NOON }],
    /^SEARCH summaries USING INTEGER PRIMARY KEY/,
  ],
  ['listSummaries', [{ status: 'pending' }], /summaries_by_status/],
  ['listSummaries', [{ answered: false, before: NOON }], /summaries_unanswered/],
  ['listDeliveries', [{ state: 'dead' }], /deliveries_by_state/],
  ['findPrunable', [NOON, 0], /deliveries_by_message/],
  ['claimDeliveries', ['lab', 10, 1000], /deliveries_due/],
  ['readBacklog', [], /deliveries_by_state \(state=\? AND destination=\?\)/],
])('%s %j uses an index', async (name, args, index) => {
  const plan = (await plansOf(name, ...args)).join('\n');
  expect(plan).toMatch(index);
  expect(plan).not.toMatch(SCAN);
});
