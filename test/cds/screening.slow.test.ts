import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { formsOf, to } from '../inbound/fhir/support.js';
import {
  active,
  CASES,
  library,
  LOINC,
  orcs,
  placed,
  RELEASES,
  reported,
  responseTo,
  suiteBridge,
} from './support.js';

/** Rejects an order for the test `code`, when `eventName` fires. */
function rule(id: string, eventName: string, code: string, metadata = {}) {
  return {
    [`${id}.json`]: {
      resourceType: 'DecisionSupportServiceModule',
      moduleMetadata: active(metadata),
      trigger: [{ type: 'named-event', eventName }],
      parameter: [
        { name: 'order', use: 'in', min: 1, max: '1', type: 'Reference' },
        { name: 'verdict', use: 'out', type: 'code' },
      ],
    },
    [`${id}.cql`]: library(
      id,
      `define Codes: (Ledger.OrderAt("order").tests) T return all First(T.codes).code
       define verdict: if '${code}' in Codes then 'rejected' else null`,
      'parameter "order" FHIR.Reference',
    ),
  };
}

const caseFile = (name: string) => readFileSync(join(CASES, 'experimental', name), 'utf8');
const FILES = {
  ...rule('Always', 'test-ordered', 'BAD'),
  ...rule('Today', 'order-received', 'OLD'),
  ...rule('Drafted', 'order-received', 'TRIAL', { status: 'draft' }),
  // A draft that shows what a rule sees, with an input that takes one Observation.
  'Shows.json': {
    resourceType: 'DecisionSupportServiceModule',
    moduleMetadata: active({ status: 'draft' }),
    trigger: [{ type: 'named-event', eventName: 'test-ordered' }],
    parameter: [
      { name: 'order', use: 'in', min: 1, max: '1', type: 'Reference' },
      { name: 'result', use: 'in', min: 0, max: '1', type: 'Observation' },
      { name: 'verdict', use: 'out', type: 'code' },
    ],
  },
  'Shows.cql': library(
    'Shows',
    `define Priority: Ledger.OrderAt("order").priority
       define Codes: (Ledger.OrderAt("order").tests) T return all First(T.codes).code
       define Statuses: Ledger.Orders O return all O.status
       define verdict:
         if Count({ Priority, First(Codes), First(Statuses) }) > 0 and Patient.gender.value = 'other' then 'review' else null`,
    'parameter "order" FHIR.Reference',
  ),
  'trial.json': caseFile('trial.json'),
  'trial.cql': caseFile('trial.cql'),
};

describe.each(RELEASES)('screening, in %s', (fhir) => {
  const bridge = suiteBridge({ fhir }, FILES);
  const forms = formsOf(fhir);

  async function lastMessage() {
    const store = await openStore({ data: bridge.data, secondary: true });
    try {
      const { items } = await store.log.list({ limit: 1 });
      return await store.message(items[0].id);
    } finally {
      await store.close();
    }
  }

  const lastVerdicts = async () => (await lastMessage()).ruleVerdicts ?? [];
  const shown = async () =>
    (await lastVerdicts()).find(({ module }) => module.endsWith('/Shows'))?.values;

  async function write(...resources) {
    const answer = await bridge.get('/fhir', {
      method: 'POST',
      headers: { 'content-type': 'application/fhir+json' },
      body: JSON.stringify(forms.transaction(resources, bridge.url)),
    });
    expect(answer.status, await answer.text()).toBe(200);
  }
  const coded = (code: string) => ({ coding: [{ system: LOINC, code }] });

  async function statusesOfTests(number: string) {
    const requests = await bridge.search(`${forms.requestType}?identifier=${number}`);
    return Object.fromEntries(
      requests.map((each) => [(each.code ?? each.item[0].code).coding[0].code, each.status]),
    );
  }

  it("logs an experimental rule's verdict on a woman's order, and does not apply it", async () => {
    expect(orcs(await bridge.send(placed('1/F', { number: 'E1' })))[0][1]).toBe('RR');
    expect(await responseTo(bridge, 'E1')).toEqual({ status: 'pending' });
    expect(await lastVerdicts()).toMatchObject([
      { module: 'DecisionSupportServiceModule/trial', status: 'rejected', shadow: true },
    ]);
  });

  it("does not run a rule for women on a man's order", async () => {
    await bridge.send(placed('2/M', { number: 'E2' }));
    expect(await lastVerdicts()).toEqual([]);
  });

  it('runs a draft in shadow, and logs the values that its verdict rested on', async () => {
    await bridge.send(placed('2/M', { number: 'E3', test: 'TRIAL^Trial^L' }));
    expect(await responseTo(bridge, 'E3')).toEqual({ status: 'pending' });
    expect(await lastVerdicts()).toMatchObject([{ shadow: true, values: { Codes: '[TRIAL]' } }]);
  });

  /** Orders `first`, and then restates it in an XO that adds `added`. */
  async function addOn(number: string, first: string, added: string) {
    const line = (code: string, more = {}) => ({ number, test: `${code}^Test^L`, ...more });
    await bridge.send(placed('3/M', line(first)));
    const change = { control: 'XO', minute: 1 };
    await bridge.send(placed('3/M', line(first, change), line(added, change)));
    return statusesOfTests(number);
  }
  const [open, refused] = fhir === 'r4' ? ['active', 'revoked'] : ['requested', 'rejected'];

  it('screens a test that XO adds only with the trigger test-ordered, and spares the first test', async () => {
    expect(await addOn('X1', 'K', 'BAD')).toEqual({ K: open, BAD: refused });
    expect(await addOn('X2', 'K', 'OLD')).toEqual({ K: open, OLD: open });
  });

  it('judges an added test alone, and not the tests that the order had', async () => {
    expect(await addOn('X3', 'BAD', 'K')).toEqual({ BAD: refused, K: open });
  });

  it.each([
    ['BAD', 'rejected'],
    ['OLD', 'pending'],
  ])('leaves an order for %s that is written through FHIR %s', async (code, status) => {
    const patient = forms.patient(`p-${code}`, `44${code}`);
    const order = forms.order(`o-${code}`, to(patient), `F${code}`, {
      coding: [{ system: LOINC, code }],
    });
    await write(patient, ...order);
    expect(await responseTo(bridge, `F${code}`)).toMatchObject({ status });
  });

  it('screens a request that was stored first, and is ordered by a later write', async () => {
    const patient = forms.patient('p-later', '45');
    const [request, order] = forms.order('o-later', to(patient), 'LATER', coded('BAD'));
    await write(patient, order ? request : { ...request, status: 'draft' });
    await write(order ?? request);
    expect(await responseTo(bridge, 'LATER')).toMatchObject({ status: 'rejected' });
  });

  it('screens each request of an order that one write places', async () => {
    const patient = forms.patient('p-two', '46');
    const [first, order] = forms.order('o-two-1', to(patient), 'TWO', coded('K'));
    const [second] = forms.order('o-two-2', to(patient), 'TWO', coded('BAD'));
    await write(
      patient,
      first,
      second,
      ...(order ? [{ ...order, detail: [to(first), to(second)] }] : []),
    );
    expect(await bridge.fhir(to(second).reference)).toMatchObject({ status: refused });
  });

  it('sees the drug of a prescription whose Medication was stored earlier', async () => {
    const patient = forms.patient('p-drug', '47');
    const drug = { resourceType: 'Medication', id: 'drug', code: coded('BAD') };
    await write(patient, drug);
    const identifier = [{ value: 'DRUG' }];
    const common = { id: 'rx', status: 'active', medicationReference: to(drug) };
    const request = { resourceType: 'MedicationOrder', ...common, patient: to(patient) };
    await write(
      ...(fhir === 'r4'
        ? [
            {
              resourceType: 'MedicationRequest',
              ...common,
              identifier,
              intent: 'order',
              subject: to(patient),
            },
          ]
        : [
            request,
            {
              resourceType: 'Order',
              id: 'rx',
              identifier,
              subject: to(patient),
              detail: [to(request)],
            },
          ]),
    );
    expect(await responseTo(bridge, 'DRUG')).toMatchObject({ status: 'rejected' });
  });

  it("shows a response's status as a client set it, and takes no draft for an order", async () => {
    const patient = { ...forms.patient('p-seen', '48'), gender: 'other' };
    const [draft] = forms.order('o-seen-0', to(patient), 'SEEN0');
    await write(
      patient,
      { ...draft, status: 'draft' },
      ...forms.order('o-seen-1', to(patient), 'SEEN1'),
    );
    const [response] = await bridge.search(`${forms.responseType}?identifier=SEEN1`);
    await write({ ...response, businessStatus: undefined, ...forms.status('accepted') });
    await write(...forms.order('o-seen-2', to(patient), 'SEEN2'));
    expect((await shown()).Statuses).toMatch(/^\[(accepted; pending|pending; accepted)]$/);
  });

  it.each([
    ['a supplement', 'OMD^O03', 'ODS|P||NOPORK^No pork^L\rODS|S||SHAKE^Shake^L', '[SHAKE]'],
    ['a supply', 'OMS^O05', 'RQD|1|GAUZE^Gauze^L|||2', '[GAUZE]'],
    ['a drug with a form', 'OMP^O09', 'RXO|AMOX^Amoxicillin^L|500||mg|CAP^Capsule^L', '[AMOX]'],
    ['a blood product', 'OMB^O27', 'BPO|1|RBC^Red cells^L||2', '[RBC]'],
  ])(
    'shows what an order for %s asks for, and its priority',
    async (_what, type, detail, codes) => {
      const message = placed('9/O', { number: type.slice(0, 3), priority: 'T' });
      await bridge.send(message.replace('ORM^O01', type).replace(/OBR\|.*/, detail));
      expect(await shown()).toMatchObject({ Codes: codes, Priority: 'urgent' });
    },
  );

  it('shows the priority of a drug that has a schedule too', async () => {
    const message = placed('9/O', { number: 'RX2' })
      .replace('ORM^O01', 'OMP^O09')
      .replace('^^^^^R', '^Q6H^^20260302^^S');
    await bridge.send(message.replace(/OBR\|.*/, 'RXO|AMOX^Amoxicillin^L|500||mg'));
    expect(await shown()).toMatchObject({ Priority: 'stat' });
  });

  it('says on the message that an input stayed empty because several resources fit it', async () => {
    for (const number of ['K1', 'K2']) await bridge.send(reported('10/M', { number }));
    await bridge.send(placed('10/M', { number: 'K3' }));
    expect((await lastMessage()).problems.map(({ reason }) => reason)).toEqual([
      expect.stringContaining('"result" takes at most 1 and 2 of type Observation fit'),
    ]);
  });

  it('shows a rule the record of a patient whose id a FHIR client chose, also for a v2 order', async () => {
    const patient = { ...forms.patient('p-named', '49'), gender: 'other' };
    await write(patient, ...forms.order('o-named', to(patient), 'NAMED1'));
    expect((await shown()).Statuses).toBe('[pending]');
    await bridge.send(
      placed('49/O', { number: 'NAMED2' }).replace('^^^NORTH^MR', '^^^&1.2.3.4&ISO'),
    );
    expect((await shown()).Statuses).toBe('[pending; pending]');
  });
});
