import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openStore } from '../../../src/store/open.js';
import { allPages, find, idsOf, open, put, queryOf, ref, tick, write } from './fixtures.js';

const DSTU2 = [
  write('Patient/p1', {
    identifier: [{ system: 'urn:north', value: '42' }],
    name: [{ family: ['van der Berg'], given: ['Åsa'] }],
  }),
  write('Patient/p2', {
    identifier: [{ system: 'urn:south', value: '42' }],
    name: [{ family: ['Bergman'] }],
    language: 'sv',
  }),
  write('Order/o1', {
    identifier: [{ system: 'urn:north', value: '1001' }, { value: 'a,b|c' }],
    subject: ref('Patient/p1'),
    source: ref('Practitioner/dr'),
    target: ref('Organization/lab'),
    date: '2026-03-10T23:30:00-05:00',
    detail: [ref('DiagnosticOrder/t1')],
  }),
  write('Order/o2', {
    identifier: [{ system: 'urn:south', value: '1001' }],
    subject: ref('Patient/p2'),
    date: '2026-03-10',
    when: { code: { coding: [{ code: 'S' }] } },
  }),
  write('Order/o3', {
    subject: ref('Device/p1'),
    date: '2026',
    when: { schedule: { event: ['2026-04-01', '2026-04-03'] } },
    detail: [ref('http://other.test/Basic/9')],
  }),
  write('Order/o4'),
  write('OrderResponse/r1', {
    request: ref('Order/o1'),
    orderStatus: 'completed',
    who: ref('Device/analyser'),
    fulfillment: [ref('DiagnosticReport/d1/_history/2')],
  }),
  write('OrderResponse/r2', {
    request: ref('Order/o2'),
    orderStatus: 'pending',
    who: ref('Practitioner/dr'),
  }),
  write('Observation/x1', { subject: ref('Patient/p1'), performer: [ref('Practitioner/dr')] }),
];

const SEARCHES = {
  Order: 'o1 o2 o3 o4',
  'Order?_id=o2,o4,p1': 'o2 o4',
  'Order?identifier=1001': 'o1 o2',
  'Order?identifier=urn:north|1001': 'o1',
  'Order?identifier=|1001': '',
  'Order?identifier=urn:south|': 'o2',
  'Order?identifier=|a\\,b\\|c': 'o1',
  'Order?identifier=100': '',
  'Order?identifier=1001&identifier=a\\,b\\|c': 'o1',
  'Order?identifier=1001&patient=p2': 'o2',
  'Order?subject=p1': 'o1 o3',
  'Order?patient=p1': 'o1',
  'Order?subject:Device=p1': 'o3',
  'Order?subject=Patient/p1,Patient/p2': 'o1 o2',
  'Order?subject=http://bridge.test/fhir/Patient/p2': 'o2',
  'Order?subject=http://other.test/fhir/Patient/p2': '',
  'Order?detail=http://other.test/Basic/9': 'o3',
  'Order?source=dr&target=lab&detail=DiagnosticOrder/t1': 'o1',
  'Order?target=dr': '',
  'Order?patient.identifier=urn:south|42': 'o2',
  'Order?subject.name=asa': 'o1',
  'Order?date=2026-03-10': 'o2',
  'Order?date=2026-03-11': 'o1',
  'Order?date=2026-03': 'o2 o1',
  'Order?date=2026': 'o3 o2 o1',
  'Order?date=2026-03-11T05:30:00%2B01:00': 'o1',
  'Order?date=ne2026-03-10': 'o3 o1',
  'Order?date=gt2026-03-10': 'o3 o1',
  'Order?date=gt2026-03-10T12:00:00Z': 'o3 o2 o1',
  'Order?date=ge2026-03-10': 'o3 o2 o1',
  'Order?date=lt2026-03-10': 'o3',
  'Order?date=le2026-03-10': 'o3 o2',
  'Order?date=sa2026-03-10': 'o1',
  'Order?date=eb2026-03-11': 'o2',
  'Order?date=>=2026-03-11&date=<2026-04': 'o3 o1',
  'Order?date=2025,2026-03-11': 'o1',
  'Order?date=gt2026-03-10&identifier=1001': 'o1',
  'Order?when_code=S': 'o2',
  'Order?when=2026-04': 'o3',
  'Order?when=gt2026-04-02&date=2026': 'o3',
  'Order?when=gt2026-04-03': '',
  'Order?_sort=-date': 'o1 o2 o3 o4',
  'Order?_sort:asc=date': 'o4 o3 o2 o1',
  'Order?_id=o1,o4&_sort=date': 'o4 o1',
  'OrderResponse?code=pending': 'r2',
  'OrderResponse?code=http://hl7.org/fhir/order-status|pending': 'r2',
  'OrderResponse?code=urn:other|pending': '',
  'OrderResponse?request=o1&fulfillment=DiagnosticReport/d1': 'r1',
  'OrderResponse?who=Practitioner/dr': 'r2',
  'OrderResponse?request.identifier=urn:north|1001': 'r1',
  'OrderResponse?request.patient.identifier=42&code=pending': 'r2',
  'OrderResponse?patient=p2': 'r2',
  'Patient?name=berg': 'p1 p2',
  'Patient?name=VAN DER': 'p1',
  'Patient?name=erg': '',
  'Patient?name=%25': '',
  'Patient?_language=sv': 'p2',
  'Patient/p1/Order': 'o1',
  'Patient/p1/OrderResponse': 'r1',
  'Patient/p1/OrderResponse?code=pending': '',
  'Patient/p1/Patient': 'p1',
  'Practitioner/dr/Order': 'o1',
  'Practitioner/dr/OrderResponse': 'r2',
  'Practitioner/dr/Observation': 'x1',
  'Device/analyser/OrderResponse': 'r1',
  'Device/p1/Order': 'o3',
};

export function describeSearch(newPlace) {
  describe('a search', () => {
    let store;
    beforeAll(async () => {
      store = await openStore(await newPlace());
      await put(store, ...DSTU2);
    });
    afterAll(() => store.close());

    it.each(Object.entries(SEARCHES))('%s finds "%s", page by page', async (url, expected) => {
      const query = { ...queryOf('dstu2', url), count: 1 };
      const ids = idsOf(await allPages((cursor) => store.search(query, { cursor })));
      expect(ids.join(' ')).toBe(expected);
      expect((await store.search(query, { total: true })).total).toBe(ids.length);
    });

    it('gives only the total when the count is 0', async () => {
      expect(await store.search(queryOf('dstu2', 'Order?_count=0'), { total: true })).toEqual({
        items: [],
        total: 4,
      });
    });

    it.each(['x', '1_2', '1; DROP', '9'.repeat(30)])('refuses the cursor %s', async (cursor) => {
      await expect(store.search(queryOf('dstu2', 'Order'), { cursor })).rejects.toMatchObject({
        code: 102,
      });
    });

    it('runs with as many values as the parser allows', async () => {
      const values = Array.from({ length: 199 }, (_, n) => `n${n}`).join();
      expect(await find(store, `Order?identifier=${values},1001`)).toEqual(['o1', 'o2']);
      expect(await find(store, `Order?${'identifier=1001&'.repeat(200)}`)).toEqual(['o1', 'o2']);
    });

    it("gathers a patient's resources by type", async () => {
      const items = await store.patientResources('p1', [
        'Patient',
        'Order',
        'OrderResponse',
        'Practitioner',
      ]);
      expect(idsOf({ items })).toEqual(['p1', 'o1', 'r1']);
    });
  });

  describe('a search over changing resources', () => {
    it.each(['dstu1', '0.4.0'])(
      'reads the status from OrderResponse.code in %s',
      async (release) => {
        const store = await open({ ...(await newPlace()), release });
        await put(store, write('OrderResponse/r', { code: 'complete' }));
        expect(await find(store, 'OrderResponse?code=complete')).toEqual(['r']);
      },
    );

    it('finds requests and tasks in R4', async () => {
      const store = await open({ ...(await newPlace()), release: 'r4' });
      const businessStatus = { coding: [{ system: 'urn:s', code: 'review' }] };
      const task = {
        status: 'on-hold',
        businessStatus,
        focus: ref('ServiceRequest/s'),
        for: ref('Patient/p'),
        owner: ref('Organization/lab'),
      };
      const request = {
        status: 'active',
        identifier: [{ value: '7' }],
        authoredOn: '2026-03-10',
        requester: ref('Practitioner/dr'),
      };
      await put(
        store,
        write('Task/t', task),
        write('Task/other'),
        write('ServiceRequest/s', request),
      );
      for (const search of [
        'status=on-hold',
        'business-status=urn:s|review',
        'focus=s',
        'patient=p',
        'owner=lab',
        'focus.identifier=7',
      ]) {
        expect(await find(store, `Task?${search}`), search).toEqual(['t']);
      }
      expect(
        await find(store, 'ServiceRequest?status=active&authored=2026-03&requester=dr'),
      ).toEqual(['s']);
      expect(await find(store, 'Patient/p/Task')).toEqual(['t']);
    });

    it('goes by the time of the latest version', async () => {
      const store = await open(await newPlace());
      await put(store, write('Order/a'), write('Order/b'));
      await tick();
      await put(store, write('Order/a', {}, 2));
      const time = new Date((await store.read('Order', 'a')).updatedAt).toISOString();
      const by = (prefix) => find(store, `Order?_lastUpdated=${prefix}${time}`);
      expect(await Promise.all(['', 'ge', 'gt', 'lt', 'le', 'ne'].map(by))).toEqual([
        ['a'],
        ['a'],
        [],
        ['b'],
        ['b', 'a'],
        ['b'],
      ]);
      expect(await find(store, 'Order?_sort=-_lastUpdated')).toEqual(['a', 'b']);
      expect(await find(store, `Order?_id=a,b&_lastUpdated=lt${time}`)).toEqual(['b']);
    });

    it('neither skips nor repeats when resources change between pages', async () => {
      const store = await open(await newPlace());
      const pending = (id, version) =>
        write(`OrderResponse/${id}`, { orderStatus: 'pending' }, version);
      await put(store, pending('b'), pending('c'), pending('d'), pending('e'));
      const query = queryOf('dstu2', 'OrderResponse?code=pending&_count=2');
      const first = await store.search(query);
      await put(
        store,
        pending('a'),
        write('OrderResponse/b', { orderStatus: 'accepted' }, 2),
        pending('c', 2),
      );
      const rest = await allPages((cursor) =>
        store.search(query, { cursor: cursor ?? first.next }),
      );
      expect([...idsOf(first), ...idsOf(rest)]).toEqual(['b', 'c', 'd', 'e', 'a']);
    });

    it('agrees with a plain filter when every condition matches thousands', async () => {
      const store = await open(await newPlace());
      const rows = Array.from({ length: 4500 }, (_, n) => ({
        id: `r${n}`,
        done: n % 2 === 0,
        lab: n % 3 > 0,
        day: 28 - (n % 28),
      }));
      const identifier = [
        { system: 'urn:a', value: 'same' },
        { system: 'urn:b', value: 'same' },
      ];
      const writes = rows.map(({ id, done, lab, day }) =>
        write(`OrderResponse/${id}`, {
          identifier,
          orderStatus: done ? 'completed' : 'pending',
          who: ref(lab ? 'Organization/lab' : 'Organization/other'),
          date: `2026-03-${String(day).padStart(2, '0')}`,
        }),
      );
      await put(store, ...writes);
      const done = rows.filter((row) => row.done);
      const byDay = (items) => items.toSorted((a, b) => a.day - b.day);
      const expected = {
        'identifier=same': rows,
        'code=completed&who=lab': done.filter((row) => row.lab),
        'code=completed,error': done,
        'code=completed&_sort=-_lastUpdated': done.toReversed(),
        'code=completed&_sort=date': byDay(done),
        'code=completed&date=ge2026-03-20': byDay(done.filter((row) => row.day >= 20)),
      };
      for (const [search, items] of Object.entries(expected)) {
        const query = queryOf('dstu2', `OrderResponse?${search}&_count=1000`);
        expect(idsOf(await allPages((cursor) => store.search(query, { cursor }))), search).toEqual(
          idsOf({ items }),
        );
        expect((await store.search(query, { total: true })).total, search).toBe(items.length);
      }
    });
  });
}
