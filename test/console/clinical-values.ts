/** Made-up stories about one order, in which every clinical value is different from all others. */
import fc from 'fast-check';
import { FILLER, message, minute, pid, PLACER, segment } from '../support/messages.js';

const VALUE_TYPES = [
  'NM',
  'ST',
  'ST>',
  'SN',
  'SN-',
  'SN:',
  'CWE',
  'CWE~',
  'NM~',
  'TX',
  'FT~',
] as const;
const FLAGS = ['H', 'LL', 'D', 'AA', 'R', 'ZZ'];

const observation = fc.record({
  type: fc.constantFrom(...VALUE_TYPES),
  hasUnits: fc.boolean(),
  range: fc.constantFrom('', 'numbers', 'text'),
  flags: fc.shuffledSubarray(FLAGS, { maxLength: 3 }),
  notes: fc.nat(2),
});

const laboratory = fc.record({
  tests: fc.array(
    fc.record({ notes: fc.nat(2), results: fc.array(observation, { maxLength: 4 }) }),
    { minLength: 1, maxLength: 2 },
  ),
  answers: fc.array(observation, { maxLength: 1 }),
});
const pharmacy = fc.record({
  steps: fc.integer({ min: 1, max: 3 }),
  ingredients: fc.nat(2),
  isGiven: fc.boolean(),
});

export const storyShapes = fc.oneof({ arbitrary: laboratory, weight: 3 }, pharmacy);

/** The messages of a story about the order `placer`, and the values that its page must show. */
export function storyOf(shape, placer: string) {
  const values: string[] = [];
  const keep = (value: string) => (values.push(value), value);
  const word = () => keep(`w${values.length}x`);
  const amount = () => keep(`${700 + values.length}.25`);
  const coded = () => `C${values.length}^${word()}^L`;
  const notes = (count: number) =>
    Array.from({ length: count }, (_, n) => `NTE|${n + 1}||${word()}`);
  const orc = (control: string) => segment('ORC', { 1: control, 2: placer, 9: minute(0) });
  const fromFiller = (type: string, at: number) => ({
    from: FILLER,
    to: PLACER,
    type,
    at: minute(at),
  });

  const valueOf = {
    NM: amount,
    ST: word,
    'ST>': () => `>${amount()}`,
    SN: () => `<^${amount()}`,
    'SN-': () => `^${amount()}^-^${amount()}`,
    'SN:': () => `^${amount()}^:^${amount()}`,
    CWE: coded,
    'CWE~': () => `${coded()}~${coded()}`,
    'NM~': () => `${amount()}~${amount()}`,
    TX: word,
    'FT~': () => `${word()}~${word()}`,
  };
  const obx = ({ type, hasUnits, range, flags, ...rest }, index: number) => [
    segment('OBX', {
      1: String(index + 1),
      2: type.replace(/\W/, ''),
      3: coded(),
      5: valueOf[type](),
      6: hasUnits ? word() : '',
      7: range === 'numbers' ? `${amount()}-${amount()}` : range && word(),
      8: flags.map((flag: string) => keep(flag)).join('~'),
      11: 'F',
    }),
    ...notes(rest.notes),
  ];

  if ('tests' in shape) {
    const codes = shape.tests.map(coded);
    const obr = (n: number, more = {}) =>
      segment('OBR', { 1: String(n + 1), 2: placer, 4: codes[n], ...more });
    const requests = shape.tests.flatMap((test, n) => [
      ...[orc('NW'), obr(n, { 13: word() }), ...notes(test.notes)],
      ...(n === 0 ? shape.answers.flatMap(obx) : []),
    ]);
    const reports = shape.tests.flatMap((test, n) => [
      ...[orc('RE'), obr(n, { 7: minute(10), 25: 'F' }), ...notes(test.notes)],
      ...test.results.flatMap(obx),
      segment('SPM', { 1: '1', 2: `${placer}-${n}`, 4: coded(), 8: coded() }),
    ]);
    return {
      values,
      messages: [
        message({}, pid(), ...requests),
        message(fromFiller('ORU^R01', 30), pid(), ...reports),
      ],
    };
  }

  const drug = coded();
  const encoded = [
    orc('NW'),
    segment('RXE', { 2: drug, 3: amount(), 5: word(), 7: `^${word()}` }),
    ...notes(1),
    ...Array.from({ length: shape.steps }, (_, n) =>
      segment('TQ1', { 1: String(n + 1), 3: keep(`Q${n + 2}H`), 11: word() }),
    ),
    segment('RXR', { 1: coded() }),
    ...Array.from({ length: shape.ingredients }, () =>
      segment('RXC', { 1: 'A', 2: coded(), 3: amount(), 4: word() }),
    ),
  ];
  const messages = [message({ type: 'RDE^O11' }, pid(), ...encoded)];
  if (shape.isGiven) {
    const given = segment('RXA', {
      1: '0',
      2: '1',
      3: minute(20),
      5: drug,
      6: amount(),
      7: word(),
      20: 'CP',
    });
    messages.push(
      message(fromFiller('RAS^O17', 30), pid(), orc('RE'), given, segment('RXR', { 1: coded() })),
    );
  }
  return { values, messages };
}
