import { describe, expect, it } from 'vitest';
import { spawnCommand } from '../support/bridge.js';
import { CASES, orcs, RELEASES } from './support.js';

const orderSet = (file: string, ...args: string[]) =>
  spawnCommand(['order-set', file, ...args], {}, CASES).ended;
const asV2 = (file: string, fhir = 'dstu2') =>
  orderSet(file, '--patient', 'patient.hl7', '--format', 'v2', '--fhir', fhir);

describe.each(RELEASES)('an order set, through %s', (fhir) => {
  it('orders an ECG as a general order, and not as a blood product', async () => {
    const { code, stdout, stderr } = await asV2('ecg/set.json', fhir);
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/\rOBR\|1\|[^|]+\|\|29303009\^ECG\^SCT/);
    expect(stdout).not.toMatch(/OMB|BPO/);
  });

  it('leaves a CommunicationRequest out of v2 with a warning, and orders the rest', async () => {
    const { code, stdout, stderr } = await asV2('call/set.json', fhir);
    expect(code).toBe(0);
    expect(orcs(stdout)).toHaveLength(1);
    expect(stdout).toMatch(/\rOBR\|1\|[^|]+\|\|6598-7/);
    expect(stderr).toContain(
      'item 1 ("Call"): left out, since v2 has no order for a CommunicationRequest',
    );
  });
});

describe('an order set', () => {
  it('is refused for a modifier extension, which the error names', async () => {
    const { code, stdout, stderr } = await asV2('modext/set.json');
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toContain(
      'OrderSet.item[0]: the modifier extension http://example.org/do-not-order is unknown',
    );
  });

  it('orders nothing for an instruction to the patient', async () => {
    const { code, stdout, stderr } = await asV2('patient-item/set.json');
    expect([code, stdout]).toEqual([0, '']);
    expect(stderr).toContain('it is an instruction for the patient, and orders nothing');
  });

  it("shows an item's description, evidence and documentation in the tree", async () => {
    const lines = (await orderSet('patient-item/set.json')).stdout
      .split('\n')
      .map((line) => line.trim());
    expect(lines.slice(1, 5)).toEqual([
      '└─ [x] 1  Tell staff if pain returns  (by the patient)',
      'DESC',
      'Evidence: EVID, http://example.org/e',
      'Documentation: DOCU, http://example.org/d',
    ]);
  });

  it('loads with a warning if an item has a type of its own, and orders nothing for it', async () => {
    const args = ['--patient', 'patient.hl7', '--select', '1', '--format', 'v2'];
    const { code, stdout, stderr } = await orderSet('item-error/with-md-type.json', ...args);
    expect([code, stdout]).toEqual([0, '']);
    expect(stderr).toContain('OrderSet.item[0].type: "custom" is none of create, update, remove');
    expect(stderr).toContain('its type "custom" is unknown, so it orders nothing');
  });
});
