import { expect, test } from 'vitest';
import { testIntake } from '../inbound/v2/support.js';
import { grammarFault } from '../support/grammar.js';
import { field } from '../support/messages.js';
import { about, coded, converted, extensions, ORC } from './converted.js';

const DIET = about(
  'OMD^O03',
  ORC,
  'ODS|D||LOWNA^Low sodium|Small portions',
  'ODS|S||PROT^Protein drink',
  'ODS|P||VEG^Vegetarian',
);
const SUPPLY = about('OMS^O05', ORC, 'RQD|1|GLV^Gloves|||10|BX');

test.each(['0.4.0', 'dstu2', 'r4'] as const)(
  'in %s, ODS-1 tells a diet from a supplement and a preference',
  (release) => {
    expect(converted(release, DIET).requests).toMatchObject([
      {
        resourceType: 'NutritionOrder',
        oralDiet: { type: [coded('LOWNA')], instruction: 'Small portions' },
        supplement: [{ type: coded('PROT') }],
        foodPreferenceModifier: [coded('VEG')],
      },
    ]);
  },
);

test('DSTU1, which has no diet order, keeps the same in an Other', () => {
  const other = converted('dstu1', DIET).one('Other');
  const kept = ['diet', 'supplement', 'preference'].flatMap((name) => extensions(other, name));
  expect(kept).toMatchObject([coded('LOWNA'), coded('PROT'), coded('VEG')]);
});

test.each([
  ['dstu1', 'Supply'],
  ['0.4.0', 'Supply'],
  ['dstu2', 'SupplyRequest'],
] as const)('in %s, an RQD is a %s for so much of an item', (release, resourceType) => {
  const bundle = converted(release, SUPPLY);
  const [request] = bundle.requests;
  expect(request).toMatchObject({ resourceType, status: 'requested' });
  expect(bundle.at(request.orderedItem).type).toMatchObject(coded('GLV'));
  expect(extensions(request, 'quantity')).toMatchObject([{ value: 10 }]);
});

test('in R4 the item and the quantity are elements of the request', () => {
  expect(converted('r4', SUPPLY).requests).toMatchObject([
    { status: 'active', itemCodeableConcept: coded('GLV'), quantity: { value: 10, unit: 'BX' } },
  ]);
});

test('a cancellation by number alone ends a diet', async () => {
  const { receive, current } = await testIntake();
  await receive(DIET);
  await receive(about('OMD^O03', 'ORC|CA|P1'));
  expect(await current('NutritionOrder')).toMatchObject([
    { status: 'cancelled', oralDiet: { type: [coded('LOWNA')] } },
  ]);
});

test.each([
  ['ORD^O04', DIET],
  ['ORS^O06', SUPPLY],
  ['ORN^O08', SUPPLY.replace('OMS^O05', 'OMN^O07')],
])('the reply %s follows its grammar', async (replyType, text) => {
  const { reply = '' } = await (await testIntake()).receive(text);
  expect(field(reply, 'MSH-9')).toContain(replyType);
  expect([field(reply, 'MSA-1'), field(reply, 'ORC-2'), grammarFault(reply)]).toEqual([
    'AA',
    'P1',
    undefined,
  ]);
});
