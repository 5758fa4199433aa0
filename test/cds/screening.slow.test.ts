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
  'trial.json': caseFile('trial.json'),
  'trial.cql': caseFile('trial.cql'),
};

describe.each(RELEASES)('screening, in %s', (fhir) => {
  const bridge = suiteBridge({ fhir }, FILES);
  const forms = formsOf(fhir);

  async function lastVerdicts() {
    const store = await openStore({ data: bridge.data, secondary: true });
    try {
      const { items } = await store.log.list({ limit: 1 });
      return (await store.message(items[0].id)).ruleVerdicts ?? [];
    } finally {
      await store.close();
    }
  }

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
    const answer = await bridge.get('/fhir', {
      method: 'POST',
      headers: { 'content-type': 'application/fhir+json' },
      body: JSON.stringify(forms.transaction([patient, ...order], bridge.url)),
    });
    expect(answer.status).toBe(200);
    expect(await responseTo(bridge, `F${code}`)).toMatchObject({ status });
  });
});
