import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { RecordReader } from '../../src/console/api/records/record.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { loadMapper } from '../../src/mapping/load.js';
import { testBridge } from '../support/bridge.js';
import { message, minute, order, pid, response, result, segment } from '../support/messages.js';
import { storyOf, storyShapes } from './clinical-values.js';
import { ask, orderPage, reportWith } from './support.js';

const resultsOf = ({ records }) => records.items.filter(({ group }) => group === 'result');

async function sendCase(bridge, name: string) {
  const text = readFileSync(new URL(`../cases/${name}.hl7`, import.meta.url), 'utf8');
  for (const each of text.replace(/\r?\n/g, '\r').split(/(?=^MSH)/m)) await bridge.send(each);
  return (await ask(bridge, 'orders', {})).items;
}

it.each(RELEASES)('has every clinical value of an order on its page, in %s', async (fhir) => {
  const bridge = await testBridge({ fhir });
  let made = 0;
  const property = fc.asyncProperty(storyShapes, async (shape) => {
    const placer = `P${++made}`;
    const { messages, values } = storyOf(shape, placer);
    for (const each of messages) await bridge.send(each);
    const shown = JSON.stringify((await orderPage(bridge, placer)).records).replaceAll('\\n', ' ');
    expect(values.filter((value) => !new RegExp(`\\b${value}\\b`).test(shown))).toEqual([]);
  });
  await fc.assert(property, { numRuns: 20 });
});

describe.each(RELEASES)('an order’s page in %s', (fhir) => {
  it('shows each result’s value, units, flags, range and notes, and the report’s notes', async () => {
    const bridge = await testBridge({ fhir });
    await bridge.send(
      reportWith(
        'NTE|1||Grossly haemolysed',
        'OBX|1|NM|2823-3^Potassium^LN||2.1|mmol/L|3.5-5.1|D~LL|||F',
        'NTE|1||Phoned to the ward',
        'OBX|2|ST|EGFR^eGFR^L||>90|mL/min|||||F',
        'OBX|3|ST|PROT^Protein^L||trace|g/L|||||F',
      ),
    );
    const page = await orderPage(bridge);
    expect(page.records.items.find(({ group }) => group === 'report')).toMatchObject({
      title: 'Potassium',
      status: 'final',
      notes: ['Grossly haemolysed'],
    });
    expect(resultsOf(page)).toMatchObject([
      {
        notes: ['Phoned to the ward'],
        result: {
          ...{ name: 'Potassium', value: '2.1 mmol/L', range: '3.5-5.1' },
          flags: [
            { code: 'LL', meaning: 'critically low', severity: 'critical' },
            { code: 'D', meaning: 'significantly down', severity: 'abnormal' },
          ],
        },
      },
      { result: { value: '>90 mL/min' } },
      { result: { value: 'trace g/L' } },
    ]);

    await bridge.send(result({ values: ['4.2'], status: 'C', at: minute(50) }));
    expect(resultsOf(await orderPage(bridge))[0]).toMatchObject({
      status: 'corrected',
      notes: [],
      result: { value: '4.2 mmol/L', flags: [] },
    });
  });

  it('shows which of two tests the filler has cancelled', async () => {
    const bridge = await testBridge({ fhir });
    const sodium = '2951-2^Sodium^LN';
    await bridge.send(order() + order({ test: sodium }).split('\r').slice(2).join('\r'));
    await bridge.send(response({ control: 'OC', test: sodium }));
    const { records } = await orderPage(bridge);
    expect(records.items.slice(0, 2)).toMatchObject([
      { group: 'request', title: 'Potassium', status: expect.not.stringMatching('cancelled') },
      { group: 'request', title: 'Sodium', status: 'cancelled' },
    ]);
  });

  it('has its documents, newest first, and marks one that was replaced', async () => {
    const bridge = await testBridge({ fhir });
    const document = (event: string, at: number, fields, text: string) =>
      message(
        { type: `MDM^${event}`, from: 'DICTATE|NORTH', to: 'CPOE|NORTH', at: minute(at) },
        pid(),
        segment('TXA', { 1: '1', 2: 'DI', 14: 'P1', 17: 'LA', ...fields }),
        `OBX|1|TX|RPT||${text}||||||F`,
      );
    await bridge.send(order());
    await bridge.send(document('T02', 10, { 12: 'D1' }, 'Recommend biopsy.'));
    await bridge.send(document('T10', 20, { 12: 'D2', 13: 'D1' }, 'No nodule.'));
    const reports = (await orderPage(bridge)).records.items.filter(
      ({ group }) => group === 'report',
    );
    expect(reports.map(({ status, documents }) => `${status}: ${documents[0].text}`)).toEqual([
      'final: No nodule.',
      'superseded: Recommend biopsy.',
    ]);
  });

  it('sets a withdrawn result apart, and ties a susceptibility to its organism', async () => {
    const bridge = await testBridge({ fhir });
    const [culture] = await sendCase(bridge, 'organism-dropped');
    const results = resultsOf(await ask(bridge, `orders/${culture.id}`));
    const aureus = results.filter(({ result }) => /aureus/.test(result.value));
    expect(aureus).toMatchObject([{ status: 'withdrawn' }]);
    expect(aureus[0].reportId).toBeUndefined();

    const orders = (await sendCase(bridge, 'susceptibilities')).filter(
      ({ id }) => id !== culture.id,
    );
    const pages = await Promise.all(orders.map(({ id }) => ask(bridge, `orders/${id}`)));
    const ampicillin = pages.flatMap(resultsOf).filter(({ title }) => title === 'Ampicillin');
    expect(ampicillin.map(({ result }) => `${result.value} ${result.related}`).sort()).toEqual([
      'R Organism: Pseudomonas aeruginosa (PSA)',
      'S Organism: Streptococcus pyogenes (SPY)',
    ]);
  });
});

describe('an order’s page', () => {
  it('leads to every result of a report that has more than a page holds', async () => {
    const bridge = await testBridge({ fhir: 'r4' });
    const values = Array.from({ length: 300 }, (_, n) => `${n}.5`);
    await bridge.send(result({ values }));
    const {
      order: { id },
      records: first,
    } = await orderPage(bridge);
    const second = await ask(bridge, `orders/${id}/records?_cursor=${first.next}`);
    const shown = [...first.items, ...second.items].flatMap(({ result }) => result?.value ?? []);
    expect(shown).toEqual(values.map((value) => `${value} mmol/L`));
    expect(second.next).toBeUndefined();
    expect((await ask(bridge, `orders/${id}/records?_cursor=Observation/gone`)).httpStatus).toBe(
      400,
    );
  });

  it('has a text report as its text and conclusion, and a PDF as a document to fetch', async () => {
    const bridge = await testBridge();
    const pdf = Buffer.from('%PDF-1.4 made up').toString('base64');
    const line = (n: number, text: string, code = 'CXR&GDT') =>
      `OBX|${n}|TX|${code}^Chest||${text}||||||F`;
    await bridge.send(
      reportWith(
        line(1, 'Lungs are'),
        line(2, ''),
        line(3, 'clear.'),
        line(4, 'No acute disease.', 'CXR&IMP'),
        `OBX|5|ED|PDF^Report||^application^pdf^Base64^${pdf}||||||F`,
      ),
    );
    const report = (await orderPage(bridge)).records.items.find(({ group }) => group === 'report');
    expect(report).toMatchObject({
      conclusion: 'No acute disease.',
      notes: [],
      documents: [
        { number: 1, mediaType: 'application/pdf', size: 16 },
        { mediaType: 'text/plain', text: expect.stringContaining('Lungs are\n\nclear.') },
      ],
    });
    const path = `documents/${report.type}/${report.id}/1`;
    expect(await ask(bridge, `${path}/1`)).toMatchObject({
      name: `${report.id}-1.pdf`,
      base64: pdf,
    });
    expect((await ask(bridge, `${path}/3`)).httpStatus).toBe(404);
  });

  it('names the order that it replaces, and has the patient’s birth date, sex and allergies', async () => {
    const bridge = await testBridge({ fhir: 'r4' });
    await bridge.send(order());
    const replacement = order({ control: 'RO', placer: 'P2' }).split('\r').slice(2).join('\r');
    await bridge.send(
      order({
        control: 'RP',
        at: minute(5),
        patient: `${pid()}\rAL1|1|DA|7980^Penicillin^RXNORM`,
      }) + replacement,
    );
    const { order: view, records } = await orderPage(bridge, 'P2');
    expect(view.patient).toMatchObject({ birthDate: '1980-02-14', sex: 'female' });
    expect(records.items.flatMap(({ details }) => details)).toContainEqual({
      label: 'Replaced order',
      text: 'Order P1',
    });
    expect(records.items.at(-1)).toMatchObject({ group: 'other', title: 'Penicillin' });
  });

  it('names each component of a result that a FHIR client wrote', () => {
    const mapper = loadMapper({ release: 'r4' });
    const pressure = (text: string, value: number) => ({
      code: { text },
      valueQuantity: { value, unit: 'mmHg' },
    });
    const component = [pressure('Systolic', 120), pressure('Diastolic', 80)];
    const observation = {
      resourceType: 'Observation',
      id: 'a',
      code: { text: 'Blood pressure' },
      component,
    };
    expect(new RecordReader(mapper, observation).result().value).toBe(
      'Systolic 120 mmHg; Diastolic 80 mmHg',
    );
  });

  it('tells of a change that the filler refused, with the reason', async () => {
    const bridge = await testBridge();
    await bridge.send(order());
    await bridge.send(response());
    await bridge.send(order({ control: 'XO', id: 'CHANGE', at: minute(10) }));
    await bridge.send(
      response({ control: 'UX', answers: 'CHANGE', at: minute(15) }).replace(
        /ORC[^\r]*/,
        '$&|||||||^Already on the analyser',
      ),
    );
    expect((await orderPage(bridge)).order.notices.items).toMatchObject([
      { id: 4, problems: [{ kind: 'change-refused' }], refusalReason: 'Already on the analyser' },
    ]);
  });
});

it('holds a result for another patient on the order, until an operator says that the two are one', async () => {
  const bridge = await testBridge();
  await bridge.send(order());
  await bridge.send(result({ patient: pid('2002', 'Lindqvist^Maja^K') }));
  const held = await orderPage(bridge);
  expect(held.order.notices.items).toMatchObject([
    { id: 2, problems: [{ kind: 'other-patient' }] },
  ]);
  expect(resultsOf(held)).toEqual([]);
  expect((await ask(bridge, 'messages/2')).patientComparisons[0].rows).toEqual(
    expect.arrayContaining([
      { label: 'Name', inOrder: ['Lindqvist, Maja'], inMessage: ['Lindqvist, Maja K'] },
      { label: 'Birth date', inOrder: ['1980-02-14'], inMessage: ['1980-02-14'] },
      { label: 'Identifiers', inOrder: ['1001 (NORTH)'], inMessage: ['2002 (NORTH)'] },
    ]),
  );

  // A plain retry must never do it, and the action is only for a message flagged in this way.
  expect(await ask(bridge, 'messages/2/retry', {})).toMatchObject({
    outcome: 'flagged',
    messageId: 3,
  });
  expect((await ask(bridge, 'messages/1/same-patient', {})).httpStatus).toBe(409);
  expect(await ask(bridge, 'messages/3/same-patient', {})).toMatchObject({ outcome: 'accepted' });
  const applied = await orderPage(bridge);
  expect(applied.order).toMatchObject({ notices: { items: [] }, patientId: held.order.patientId });
  expect(resultsOf(applied)).toMatchObject([{ result: { value: '4.1 mmol/L' } }]);
  expect((await ask(bridge, 'audit', { order: 'P1', action: 'same-patient' })).items).toMatchObject(
    [{ target: 'message/3' }],
  );
});

it('shows a merge of patients on the order, and finds earlier audit events under the survivor', async () => {
  const bridge = await testBridge();
  await bridge.send(order({ patient: pid('900', 'Trauma^Alpha') }));
  const before = (await orderPage(bridge)).order.patientId;
  await bridge.get(`/fhir/Patient/${before}`);
  await bridge.send(message({ type: 'ADT^A40', at: minute(20) }, pid(), 'MRG|900^^^NORTH^MR'));

  const { order: merged, items } = await orderPage(bridge, '900');
  expect(merged).toMatchObject({
    patientName: 'Lindqvist, Maja',
    patientIdentifier: '1001',
    patient: { formerNumbers: { items: ['900 (NORTH)'] } },
  });
  expect(items.map((event) => event.message.type)).toEqual(['ORM^O01', 'ADT^A40']);
  expect((await ask(bridge, 'audit', { patient: '1001' })).items).toContainEqual(
    expect.objectContaining({ target: `Patient/${before}` }),
  );
});

it.each(RELEASES)(
  'finds orders and audit events by the name of a patient who was merged away, in %s',
  async (fhir) => {
    const bridge = await testBridge({ fhir });
    const merge = (at: number, survivor: string, prior: string) =>
      bridge.send(
        message({ type: 'ADT^A40', at: minute(at) }, survivor, `MRG|${prior}^^^NORTH^MR`),
      );
    const found = async (text: string) =>
      (await ask(bridge, 'orders', { text })).items.map(({ placerNumber }) => placerNumber);
    await bridge.send(order({ patient: pid('900', 'Trauma^Alpha') }));
    await bridge.send(order({ placer: 'P2', patient: pid('902', 'Trauma^Bravo') }));
    await merge(20, pid('901', 'Lindkvist^Maja'), '900');
    await merge(30, pid(), '901');

    expect(await found('trauma al')).toEqual(['P1']);
    expect(await found('lindkvist')).toEqual(['P1']);
    expect(await found('bravo')).toEqual(['P2']);
    for (const text of ['charlie', "'", 'a|b$\\']) expect(await found(text)).toEqual([]);
    expect((await ask(bridge, 'audit', { patient: 'alpha' })).matches).toEqual([
      'Lindqvist, Maja · 1001',
    ]);
  },
);

it('finds an order by any filler number, in any case, and by a name as it is typed or once was', async () => {
  const bridge = await testBridge();
  await bridge.send(order({ placer: 'Ab-1', patient: pid('7', 'O’Brien-Sjöberg^Søren') }));
  await bridge.send(result({ placer: 'Ab-1', patient: pid('7', 'O’Brien-Sjöberg^Søren') }));
  await bridge.send(
    result({
      placer: 'Ab-1',
      filler: 'F2',
      test: 'NA^Sodium',
      patient: pid('7', 'O’Brien-Sjöberg^Søren'),
    }),
  );
  await bridge.send(order({ placer: 'P2', at: minute(60), patient: pid('7', 'Dahl^Søren') }));
  for (const text of ['aB-1', 'f1', 'F2', 'obrien', "o'brien", 'sjoberg soren', 'dahl']) {
    const { items } = await ask(bridge, 'orders', { text });
    expect(
      items.map(({ placerNumber }) => placerNumber),
      text,
    ).toContain('Ab-1');
  }
  expect((await orderPage(bridge, 'F2')).order.fillerNumbers).toEqual(['F1', 'F2']);
});
