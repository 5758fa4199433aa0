import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { splitIntoBundles } from '../../src/outbox/fhir/split.js';
import { testOutbox } from '../inbound/v2/support.js';
import { message, minute, order, pid, response, result, segment } from '../support/messages.js';
import { medplum, referencesIn, standIn } from './stand-ins.js';

const DONE = { backlog: 0, deadLetters: 0 };
const VALUES = Array.from({ length: 120 }, (_, n) => String(n + 1));
const ALL_DIGITS = readFileSync(new URL('../cases/all-digit-id.hl7', import.meta.url));

const deliverTo = ({ url }, more = {}, release = 'r4') =>
  testOutbox({ kind: 'fhir', name: 'ehr', url, ...more }, { release });

async function expectWholeReport(server) {
  const [[report, ...otherReports], results, patients] = await Promise.all(
    ['DiagnosticReport', 'Observation', 'Patient'].map(server.all),
  );
  const valueOf = new Map(
    results.map((each) => [`Observation/${each.id}`, each.valueQuantity.value]),
  );
  expect(report.result.map(({ reference }) => String(valueOf.get(reference)))).toEqual(VALUES);
  expect([otherReports.length, results.length, patients.length]).toEqual([0, 120, 1]);
  const subjects = new Set([report, ...results].map(({ subject }) => subject.reference));
  expect([...subjects]).toEqual([`Patient/${patients[0].id}`]);
}

describe('a report of 120 results', () => {
  it.each(['hapi', 'medplum', 'azure', 'google', 'healthlake', 'aidbox'])(
    'arrives at %s',
    async (name) => {
      const server = await standIn(name);
      const { receive, until, status } = await deliverTo(server, { server: name });
      await receive(order());
      await receive(result({ values: VALUES }));
      await until({ backlog: 0 });
      expect(await status()).toMatchObject({ deadLetters: 0, state: 'up' });
      await expectWholeReport(server);
      expect(await server.all('Task')).toMatchObject([{ status: 'completed' }]);
    },
  );

  it.each([
    ['medplum', 'HTTP 400'],
    ['healthlake', 'HTTP 422'],
    ['aidbox', 'HTTP 412'],
  ])('is refused by %s when the destination does not name it', async (name, reason) => {
    const { receive, until, deadLetters } = await deliverTo(await standIn(name));
    await receive(result({ values: name === 'aidbox' ? ['1'] : VALUES }));
    await until({ deadLetters: 1 });
    expect((await deadLetters())[0].reason).toContain(reason);
  });

  it('arrives in batches at a store that has no transactions', async () => {
    const server = await standIn('cosmos');
    const { receive, until } = await deliverTo(server, { server: 'azure', bundleType: 'batch' });
    await receive(result({ values: VALUES }));
    await until(DONE);
    await expectWholeReport(server);
  });
});

describe('HAPI', () => {
  it('gets a patient whose id is all digits under another id, and the store keeps its own', async () => {
    const server = await standIn('hapi');
    const { receive, until, current } = await deliverTo(server, { server: 'hapi' });
    await receive(ALL_DIGITS);
    await until(DONE);
    const [{ id }] = await current('Patient');
    expect(id).toMatch(/^\d{20}$/);
    expect(await server.all('Patient')).toMatchObject([{ id: `ob-${id}` }]);
    expect(await server.all('ServiceRequest')).toMatchObject([
      { subject: { reference: `Patient/ob-${id}` } },
    ]);
  });
});

it.each(['hapi', 'medplum'])('tells %s of a merge of patients', async (name) => {
  const server = await standIn(name);
  const { receive, until } = await deliverTo(server, { server: name });
  await receive(result({ patient: pid('T77', 'Trauma^Unknown', '') }));
  await receive(order({ placer: 'P2' }));
  await until(DONE);
  await receive(
    message({ type: 'ADT^A40', at: minute(40) }, 'EVN|A40', pid(), 'MRG|T77^^^NORTH^MR'),
  );
  await until(DONE);
  const patients = await server.all('Patient');
  const [retired, survivor] = [true, false].map((is) =>
    patients.find(({ active }) => (active === false) === is),
  );
  const subject = { reference: `Patient/${survivor.id}` };
  expect(patients).toHaveLength(2);
  expect(retired.link).toMatchObject([{ type: 'replaced-by', other: subject }]);
  expect(await server.all('Observation')).toMatchObject([{ subject }]);
});

describe('Google', () => {
  it("gets DSTU2 in R4's media type, and is not taken to be down for lock contention", async () => {
    const server = await standIn('google');
    const seen = [];
    const { receive, until, outbox, attempts } = await deliverTo(
      server,
      { server: 'google' },
      'dstu2',
    );
    attempts.push = () => seen.push(outbox.status());
    await receive(order());
    await until(DONE);
    expect((await Promise.all(seen)).map(([{ state }]) => state)).toEqual(['up', 'up']);
    expect(await server.all('Order')).toHaveLength(1);
  });
});

describe('Medplum', () => {
  it('has one record of each thing after a restart, a correction and a merge of orders', async () => {
    const server = await medplum(true);
    const first = await deliverTo(server, { server: 'medplum' });
    await Promise.all(['P1', 'P2', 'P3'].map((placer) => first.receive(order({ placer }))));
    await first.receive(result({ placer: '' }));
    await first.until(DONE);
    await first.outbox.stop();
    const destination = { kind: 'fhir', name: 'ehr', url: server.url, server: 'medplum' } as const;
    const { receive, until } = await testOutbox(destination, { store: first.store, release: 'r4' });
    await receive(response());
    await receive(result({ status: 'C', values: ['6.8'], at: minute(50) }));
    await until(DONE);
    expect(await server.all('Patient')).toHaveLength(1);
    expect(await server.all('ServiceRequest')).toHaveLength(3);
    expect(await server.all('Observation')).toMatchObject([{ valueQuantity: { value: 6.8 } }]);
  });

  it('without transactions gets no report while it refuses one of the results', async () => {
    const server = await medplum(false);
    server.repository.refuses = ({ valueQuantity }) => valueQuantity?.value === 2;
    const { receive, until } = await deliverTo(server, { server: 'medplum' });
    await receive(result({ values: ['1', '2', '3'] }));
    await until({ deadLetters: 1 });
    expect(await server.all('Observation')).toHaveLength(2);
    expect(await server.all('DiagnosticReport')).toEqual([]);
  });
});

describe("a server's own records", () => {
  const SYSTEM = 'urn:oid:1.2.3';
  const patient = segment('PID', {
    3: '1001^^^NORTH&1.2.3&ISO^MR',
    5: 'Lindqvist^Maja',
    7: '19800214',
  });
  const theirs = (id: string, more = {}) => ({
    resourceType: 'Patient',
    id,
    identifier: [{ system: SYSTEM, value: '1001' }],
    name: [{ family: 'As registered' }],
    birthDate: '1980-02-14',
    ...more,
  });

  it.each(['plain', 'medplum'])(
    'are referred to on a %s server, and never written',
    async (name) => {
      const server = await standIn(name);
      const own = await server.add(theirs('p-1'));
      await server.add(theirs('retired', { active: false }));
      const identifier = [{ system: 'urn:oid:1.2.4', value: '77' }];
      const doctor = await server.add({ resourceType: 'Practitioner', id: 'd-1', identifier });
      const match = [{ type: 'Patient' }, { type: 'Practitioner' }];
      const { receive, until } = await deliverTo(server, {
        match,
        server: name === 'plain' ? undefined : name,
      });
      await receive(order({ patient, doctor: '77^Okafor^Ada^^^^^^NORTH&1.2.4&ISO' }));
      await receive(result({ patient }));
      await until(DONE);
      const subject = { reference: `Patient/${own.id}` };
      const requester = { reference: `Practitioner/${doctor.id}` };
      expect(await server.all('ServiceRequest')).toMatchObject([{ subject, requester }]);
      expect(await server.all('Observation')).toMatchObject([{ subject }]);
      expect(await server.all('Patient')).toEqual([
        own,
        expect.objectContaining({ active: false }),
      ]);
      expect(await server.all('Practitioner')).toEqual([doctor]);
    },
  );

  it('get a new patient once, which is then theirs', async () => {
    const server = await standIn('plain');
    const { receive, until } = await deliverTo(server, { match: [{ type: 'Patient' }] });
    await receive(order({ patient }));
    await until(DONE);
    await receive(
      order({ placer: 'P2', at: minute(9), patient: patient.replace('Lindqvist', 'Berg') }),
    );
    await until(DONE);
    expect(await server.all('Patient')).toMatchObject([{ name: [{ family: 'Lindqvist' }] }]);
    expect(await server.all('ServiceRequest')).toHaveLength(2);
  });

  it.each([
    [`no Patient on the server matches: ${SYSTEM}|1001`, [], { unmatched: 'refuse' }],
    [
      'the Patient has no identifier of urn:oid:9 to match by',
      [],
      { unmatched: 'refuse', system: 'urn:oid:9' },
    ],
    [
      `several Patient records on the server match: ${SYSTEM}|1001 is on a, b`,
      [theirs('a'), theirs('b')],
      {},
    ],
    [
      `the matching Patient on the server has another birth date: ${SYSTEM}|1001 is on a`,
      [theirs('a', { birthDate: '1955-01-01' })],
      {},
    ],
  ])('make a dead letter when %s', async (reason, held, rule) => {
    const server = await standIn('plain');
    for (const each of held) await server.add(each);
    const { receive, until, deadLetters, attempts } = await deliverTo(server, {
      match: [{ type: 'Patient', ...rule }],
    });
    await receive(result({ patient }));
    await until({ deadLetters: 1 });
    expect(await deadLetters()).toMatchObject([{ reason }]);
    expect(await server.all('Observation')).toEqual([]);
    expect(JSON.stringify(attempts)).not.toContain('|1001');
  });

  it('are not trusted when the server ignores the search parameter', async () => {
    const server = await standIn('plain');
    const resource = theirs('stranger', { identifier: [{ system: SYSTEM, value: '2002' }] });
    server.search = () => ({
      status: 200,
      body: { resourceType: 'Bundle', entry: [{ resource }] },
    });
    const { receive, until } = await deliverTo(server, { match: [{ type: 'Patient' }] });
    await receive(result({ patient }));
    await until({ failing: 1 });
    expect(await server.all('Observation')).toEqual([]);
  });
});

it('splits any change so that bundles fit, and nothing refers to what has not arrived', () => {
  const links = fc.array(fc.array(fc.nat(11), { maxLength: 3 }), { minLength: 1, maxLength: 12 });
  const property = fc.property(
    links,
    fc.integer({ min: 1, max: 5 }),
    fc.boolean(),
    (lists, bundleEntries, atomic) => {
      const resources = new Map(
        lists.map((targets, n) => {
          const link = targets.map((target) => ({ reference: `Basic/${target % lists.length}` }));
          return [
            `Basic/${n}`,
            { resourceType: 'Basic', id: String(n), ...(link.length > 0 && { link }) },
          ];
        }),
      );
      const arrived = new Map();
      for (const bundle of splitIntoBundles(resources, { bundleEntries, atomic })) {
        expect(bundle.length).toBeLessThanOrEqual(bundleEntries);
        for (const resource of bundle) arrived.set(`Basic/${resource.id}`, resource);
        expect(referencesIn(bundle).filter((each) => !arrived.has(each))).toEqual([]);
      }
      expect(arrived).toEqual(resources);
    },
  );
  fc.assert(property, { numRuns: 300 });
});
