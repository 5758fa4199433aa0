import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { explainMessage } from '../../src/mapping/explain/explain.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { segment } from '../support/messages.js';
import { coded, converted, extensions } from './converted.js';
import { obr, obx, oru } from './converting.js';

const result = (interpreter) =>
  oru(
    segment('PID', { 3: '1', 4: 'ALT9', 39: '83' }),
    segment('PV1', { 2: 'I', 18: 'SURG' }),
    segment('ORC', { 1: 'RE', 2: 'P1', 15: '202603020700', 18: 'WS7^Ward terminal', 20: '4' }),
    obr('P1', 'K', { 32: interpreter, 36: '202603020715', 49: 'A', 50: 'BMP' }),
    'DG1|1||E87.5^^I10|||W|||||||||1',
    obx('NM', '4', { 29: 'RSLT', 30: 'UNSP' }),
    'NTE|1|L|Haemolysed|RE',
    segment('SPM', { 4: 'SER', 26: '2' }),
  );
const STANDARD = result('17&Okafor&Ada^202603020750^202603020755^LAB^R2');

test('in R4, no field of these is left unread', () => {
  expect(explainMessage(loadMapper({ release: 'r4' }), parse(STANDARD)).unread).toEqual([]);
});

test('a note keeps its source and its type', () => {
  const [note] = converted('r4', STANDARD).one('Observation').note;
  expect(extensions(note, 'note-source')).toEqual(['L']);
  expect(extensions(note, 'note-type')).toMatchObject([coded('RE')]);
});

describe.each(RELEASES)('in %s', (release) => {
  test('the response has the effective time and the entering device, and the patient PID-4', () => {
    const { one } = converted(release, STANDARD);
    const response = one(release === 'r4' ? 'Task' : 'OrderResponse');
    expect(extensions(response, 'effective-time')).toEqual(['2026-03-02T07:00:00Z']);
    expect(extensions(response, 'entering-device')).toMatchObject([coded('WS7')]);
    expect(one('Patient').identifier).toMatchObject([{ value: '1' }, { value: 'ALT9' }]);
  });

  test('OBR-32 says when and where the results were interpreted', () => {
    const { extension } = converted(release, STANDARD).one('DiagnosticReport');
    expect(extension.find(({ url }) => url.endsWith(':interpreted')).extension).toEqual([
      {
        url: 'period',
        valuePeriod: { start: '2026-03-02T07:50:00Z', end: '2026-03-02T07:55:00Z' },
      },
      { url: 'location', valueString: 'LAB, R2' },
    ]);
  });

  test('an interpreter written in components keeps the name, and a time is no name', () => {
    const nameOf = (text) => [converted(release, result(text)).one('Practitioner').name].flat()[0];
    expect([nameOf('17^Okafor^Ada').family].flat()).toEqual(['Okafor']);
    expect(nameOf('17^Okafor^Ada').given).toEqual(['Ada']);
    expect(nameOf('17^202603020750+0100')).toBeUndefined();
  });
});
