import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { testIntake } from '../inbound/v2/support.js';
import { grammarFault } from '../support/grammar.js';
import { field, segment } from '../support/messages.js';
import { about, coded, converted, extensions, ORC } from './converted.js';

const CELLS = 'E0336^Red cells^IBT';
const BPO = `BPO|1|${CELLS}|IR^Irradiated|2`;
const DONE = 'ORC|RE|P1';

const bpx = (donation: string, status = 'DS') =>
  segment('BPX', {
    1: '1',
    2: status,
    3: 'F',
    4: '202603011000+0000',
    5: donation,
    6: CELLS,
    11: 'OPOS',
    14: '1',
  });
const btx = (donation: string, status = 'TX') =>
  segment('BTX', {
    1: '1',
    2: donation,
    3: CELLS,
    11: status,
    12: 'F',
    16: '202603011100+0000',
    17: '202603011300+0000',
  });

describe.each(RELEASES)('in %s', (release) => {
  test('a BPO is a request for so many units of a product', () => {
    const [request] = converted(release, about('OMB^O27', ORC, BPO)).requests;
    const type = {
      dstu1: 'Other',
      '0.4.0': 'ProcedureRequest',
      dstu2: 'ProcedureRequest',
      r4: 'ServiceRequest',
    };
    expect(request.resourceType).toBe(type[release]);
    expect(request.code ?? request.type).toMatchObject(coded('E0336'));
    expect(request.quantityQuantity ?? extensions(request, 'quantity')[0]).toEqual({ value: 2 });
  });

  test('each unit that is dispensed or transfused fulfils the order', () => {
    const dispensed = converted(release, about('BPS^O29', DONE, BPO, bpx('W1'), bpx('W2')));
    expect(dispensed.fulfilments).toMatchObject([{ status: 'completed' }, { status: 'completed' }]);
    expect(extensions(dispensed.all('Medication')[0], 'blood-group')).toMatchObject([
      coded('OPOS'),
    ]);
    const [transfusion] = converted(release, about('BTS^O31', DONE, BPO, btx('W1'))).fulfilments;
    expect(transfusion).toMatchObject({ resourceType: 'Procedure', identifier: [{ value: 'W1' }] });
    expect(transfusion.performedPeriod ?? transfusion.date).toEqual({
      start: '2026-03-01T11:00:00Z',
      end: '2026-03-01T13:00:00Z',
    });
  });

  test('units stay apart across messages, and news of a unit changes that unit', async () => {
    const { receive, current } = await testIntake({ release });
    for (const unit of [bpx('W1', 'RS'), bpx('W2', 'DS'), bpx('W1', 'WA')]) {
      await receive(about('BPS^O29', DONE, BPO, unit));
    }
    const units = await current('MedicationDispense');
    const states = units.map(
      ({ identifier, status }) => `${(identifier[0] ?? identifier).value} ${status}`,
    );
    expect(states.sort()).toEqual(['W1 stopped', 'W2 completed']);
  });

  test('a unit that was wasted is not a transfusion that took place', () => {
    const notPerformed = {
      modifierExtension: [{ url: 'urn:orderbridge:extension:not-performed', valueBoolean: true }],
    };
    const expected = {
      dstu1: notPerformed,
      '0.4.0': notPerformed,
      dstu2: { notPerformed: true },
      r4: { status: 'not-done' },
    };
    const bundle = converted(release, about('BTS^O31', DONE, BPO, btx('W1', 'WA')));
    expect(bundle.one('Procedure')).toMatchObject(expected[release]);
  });
});

test.each([
  ['OMB^O27', [ORC, BPO], 'ORB^O28'],
  ['BPS^O29', [DONE, BPO, bpx('W1')], 'BRP^O30'],
  ['BTS^O31', [DONE, BPO, btx('W1')], 'BRT^O32'],
])('%s gets the reply of its kind', async (type, segments, replyType) => {
  const { reply = '' } = await (await testIntake()).receive(about(type, ...segments));
  expect(field(reply, 'MSH-9')).toContain(replyType);
  expect([field(reply, 'MSA-1'), field(reply, 'BPO-4'), grammarFault(reply)]).toEqual([
    'AA',
    '2',
    undefined,
  ]);
});
