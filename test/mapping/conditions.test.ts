import fc from 'fast-check';
import { expect, test } from 'vitest';
import { conditionText } from '../../src/mapping/explain/notation.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parseMessageCondition } from '../../src/mapping/message-condition.js';
import { parseCondition } from '../../src/mapping/tables/conditions.js';
import { segment } from '../support/messages.js';
import '../support/seed.js';
import { convert, folderWith, loadError, obr, obx, orc, oru, report } from './converting.js';

const parsed = (text) => parseCondition(text, { file: 'site.yaml', line: 1 });
const overlay = (when) => ({
  'site.yaml': `Patient:\n  elements:\n    active: { value: true, when: '${when}' }\n`,
});

test.each([
  ['PID-1 and (PID-2 or PID-3)', 'PID-1 and PID-2 or PID-1 and PID-3'],
  ['not (OBX-2 = NM SN or OBX-6)', 'OBX-2 != NM SN and not OBX-6'],
  ['( PRT(4=OP) or not(OBX-5 repeats) )', 'PRT(4=OP) or not (OBX-5 repeats)'],
  ['(OBX-7 or OBX-6 = mg/(kg.d))', 'OBX-7 or OBX-6 = MG/(KG.D)'],
  ['OBX-5 = (+) or OBX-5 = 1)', 'OBX-5 = (+) or OBX-5 = 1)'],
])('%s means %s', (text, flat) => {
  expect(conditionText(parsed(text))).toBe(flat);
});

test('any nesting of and, or and not has the truth table of the same expression in logic', () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      fc.nat(3).map((n) => ({ text: `PID-${n + 1}`, holds: (bits) => Boolean(bits & (1 << n)) })),
      tie('expression').map((a) => ({ text: `not (${a.text})`, holds: (bits) => !a.holds(bits) })),
      fc.tuple(tie('expression'), fc.boolean(), tie('expression')).map(([a, isAnd, b]) => ({
        text: `(${a.text} ${isAnd ? 'and' : 'or'} ${b.text})`,
        holds: (bits) => (isAnd ? a.holds(bits) && b.holds(bits) : a.holds(bits) || b.holds(bits)),
      })),
    ),
  }));
  fc.assert(
    fc.property(expression, fc.nat(15), ({ text, holds }, bits) => {
      const passes = ({ path, negated }) => Boolean(bits & (1 << (path.field - 1))) !== negated;
      return parsed(text).some((clauses) => clauses.every(passes)) === holds(bits);
    }),
  );
});

test('brackets change which messages a row applies to', () => {
  const active = (when) =>
    convert(report(obx('NM', '1')), { overlays: [folderWith(overlay(when))] }).first('Patient')
      .active;
  expect(active('PID-29 and PID-30 or not PID-30')).toBe(true);
  expect(active('PID-29 and (PID-30 or not (PID-30 repeats))')).toBeUndefined();
  expect(active('PID-3 and (PID-30 or not (PID-30 repeats))')).toBe(true);
});

test.each([
  ['PID-1 and (PID-2 or PID-3', 'has a "(" that is never closed'],
  ['(PID-1 or PID-2 = A))', 'has a ")" that closes nothing'],
  ['PID-1 and ()', 'is no condition'],
  [Array(9).fill('(PID-1 or PID-2)').join(' and '), 'has more than 256 combinations'],
])('%s is refused with its line', (when, reason) => {
  expect(loadError(overlay(when))).toMatch(/^site\.yaml.*3/);
  expect(loadError(overlay(when))).toContain(reason);
});

test.each([
  ['OBR-24 = CT, MR', 'with spaces alone'],
  ['OBR-24 = CT,MR', 'with spaces alone'],
  ['OBR-24 = CT|MR', 'with spaces alone'],
  ['OBR-24 != (CT MR)', 'with spaces alone'],
  ['OBR-4.1 = 1001, 1002', 'with spaces alone'],
  ['PID-5.1 = "ZZTEST"', 'without quotes'],
  ["PID-5.1 = 'ZZ TEST'", 'without quotes'],
  ['PID-5.1 = “ZZTEST”', 'without quotes'],
  ['PID-8 = F AND PID-7', 'in lower case'],
  ['PID-8 = F && PID-7', 'in lower case'],
  ['PID-8 = F OR PV1-2 = I', 'in lower case'],
  ['PID-8 = F OR NOT SPM', 'in lower case'],
  ['PID-8 = F OR SPM', 'in lower case'],
  ['PID-8 = F PV1-2 = I', 'in lower case'],
  ['MSH-9 = ORM^O01', 'each component by itself'],
])('%s, which would never match as it is meant, is refused in the settings', (text, remedy) => {
  expect(() => parseMessageCondition(text)).toThrow(remedy);
});

test('in a table such a condition draws a warning, and its other values match as they always did', () => {
  const overlays = [folderWith(overlay('PID-8 = M, F'))];
  expect(loadMapper({ release: 'dstu2', overlays }).warnings).toMatchObject([
    { reason: expect.stringContaining('with spaces alone'), location: { line: 3 } },
  ]);
  const text = oru(segment('PID', { 3: '1^^^H', 8: 'F' }), orc('RE'), obr(), obx('NM', '1'));
  expect(convert(text, { overlays }).first('Patient').active).toBe(true);
});

test.each(['RL OR OE', '1,5', '[IU]/L 10^9/L KG/M^2', '""', '< > =', "[IN_I'H2O] '"])(
  'the values %s are codes',
  (values) => {
    expect(parseMessageCondition(`OBX-5 = ${values}`)).toMatchObject([
      [{ values: values.split(' ') }],
    ]);
  },
);
