/** A report's documents and its withdrawal mean the same in v2. */
import { describe, expect, it } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { convert, parse, serialize, toV2 } from '../../src/index.js';
import { formsOf, to } from '../inbound/fhir/support.js';
import { grammarFault } from '../support/grammar.js';
import { message, pid, segment } from '../support/messages.js';

const base64 = (text: string) => Buffer.from(text).toString('base64');
const PDF = base64('%PDF-1.4\n%%EOF');
const obx = (text: string, ...numbers: number[]) =>
  parse(text)
    .all('OBX')
    .map((each) => numbers.map((n) => each.field(n)));

describe.each(RELEASES)('from %s', (fhir) => {
  const forms = formsOf(fhir);
  const inError = fhir === 'dstu1' ? 'entered in error' : 'entered-in-error';
  const eva = forms.patient('eva', '55');
  const [request] = forms.order('k', to(eva), 'W1');
  const [observation, report] = forms.result('k', request, 4.2);

  function sent(...resources) {
    const bundle = forms.transaction([eva, request, ...resources], 'http://example.org/fhir');
    const { messages } = toV2(JSON.stringify(bundle), { fhir });
    expect(messages.map(grammarFault)).toEqual([undefined]);
    return messages[0];
  }
  const reportIn = (text: string) =>
    convert(text, { fhir }).resources.find((each) => each.resourceType === 'DiagnosticReport');
  const roundTrip = (...segments: string[]) => {
    const obr = segment('OBR', { 2: 'W1', 4: 'CT^CT chest^L', 25: 'F' });
    const text = message({ type: 'ORU^R01' }, pid(), 'ORC|RE|W1', obr, ...segments);
    return toV2(serialize(convert(text, { fhir }).bundle, fhir, 'json'), { fhir }).messages[0];
  };

  it('a report with only a presentedForm goes out with its documents', () => {
    const presentedForm = [
      { contentType: 'application/pdf', data: PDF },
      { contentType: 'text/plain', data: base64('Normal.\n\nNo change.') },
      { contentType: 'application/pdf', url: 'https://example.org/r.pdf' },
    ];
    const text = sent({ ...report, result: undefined, presentedForm });
    expect(obx(text, 2, 3, 4, 11)).toEqual([
      ['ED', '2823-3^^LN', '1', 'F'],
      ['TX', '2823-3^^LN', '2', 'F'],
      ['RP', '2823-3^^LN', '3', 'F'],
    ]);
    expect(obx(text, 5).flat()).toEqual([
      `^^PDF^Base64^${PDF}`,
      'Normal.~~No change.',
      expect.stringMatching(/^https:\/\/example\.org\/r\.pdf/),
    ]);
    expect(reportIn(text).presentedForm[0]).toMatchObject(presentedForm[0]);
  });

  it('a document, a text and an impression that came in OBX go out once', () => {
    const text = roundTrip(
      'OBX|1|TX|CT&GDT^Findings^L||A nodule.||||||F',
      'OBX|2|TX|19005-8^Impression^LN||Benign.||||||F',
      `OBX|3|ED|PDF^Report^L||^^PDF^Base64^${PDF}||||||F`,
    );
    expect(obx(text, 5).flat()).toEqual(['A nodule.', 'Benign.', `^^PDF^Base64^${PDF}`]);
    expect(parse(text).all('NTE')).toEqual([]);
  });

  it('a report in error withdraws each result and document, and with none is cancelled', () => {
    const presentedForm = [{ contentType: 'application/pdf', data: PDF }];
    const text = sent(observation, { ...report, status: inError, presentedForm });
    expect([parse(text).get('OBR-25'), ...obx(text, 11).flat()]).toEqual(['C', 'W', 'W']);
    expect(parse(sent({ ...report, status: inError, result: undefined })).get('OBR-25')).toBe('X');
  });

  it('a withdrawn result goes out, though its report no longer lists it', () => {
    const text = roundTrip('OBX|1|NM|A^One^L||1||||||F', 'OBX|2|NM|B^Two^L||2||||||W');
    expect(obx(text, 3, 11)).toEqual([
      ['A^One^L', 'F'],
      ['B^Two^L', 'W'],
    ]);
  });
});
