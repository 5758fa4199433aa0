// Sends sequences of public messages to a bridge, and compares its end state with what they say.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { afterSending, request } from './bridge.js';

const loi = (...names) => names.map((name) => `nist-loi/${name}.txt`);
const lri = (...names) => names.map((name) => `nist-lri/${name}.txt`);
const SEDIMENTATION = '30341-2';
const AMPICILLIN = '28-1';
const FULL_SCREEN = '002_AL_ORU_R01_NBS_Fully_Populated_0_initial_message';

/**
 * The expected states were read from ORC-1, OBR-25, OBX-5 and OBX-11 of the files. `orders` and
 * `reports` are statuses, and `values` are by test code. NIST has most cases in two forms: with
 * OIDs for authorities (GU) and with local names (NG).
 */
const SEQUENCES = [
  ...['GU', 'NG'].flatMap((form) => [
    { files: loi(`1-LOI_0.0_1.1-${form}`, `3-ORL_0.0_1.1-${form}`), orders: ['accepted'] },
    { files: loi(`1-LOI_1.0_1.1-${form}`, `2-LOI_1.0_2.1-${form}_CP`), orders: ['cancelled'] },
    { files: loi(`1-LOI_2.0_1.1-${form}`, `2-LOI_2.0_2.1-${form}_CL`), orders: ['cancelled'] },
    {
      files: loi(`1-LOI_7.0_1.1-${form}_PRU`, `2-LOI_7.0_2.1-${form}_PRU`),
      orders: ['pending', 'pending', 'pending', 'pending'],
    },
    { files: lri(`1-LRI_1.2_1.1-${form}`), orders: ['cancelled'], reports: ['cancelled'] },
    ...[
      lri(`1-LRI_1.0_1.1-${form}`, `2-LRI_1.0_2.1-${form}`),
      lri(`LRI_1.0_${form}-Final`, `LRI_1.1_${form}-Corrected`),
    ].map((files) => ({
      files,
      orders: ['completed'],
      reports: ['corrected'],
      values: { [SEDIMENTATION]: [20] },
    })),
  ]),
  {
    files: lri('1-LRI_3.0_1.1-NG', '2-LRI_3.0_2.1-NG'),
    orders: ['completed'],
    reports: ['final'],
    values: { '2093-3': [196] },
  },
  // A culture with two organisms' susceptibilities, of which the second is corrected.
  {
    files: lri('1-LRI_4.2_2.1-GU_FRN', '2-LRI_4.2_3.1-GU_FRN'),
    orders: ['completed'],
    reports: ['corrected', 'final', 'final'],
    values: { [AMPICILLIN]: [0.06, 32] },
  },
  // Newborn screens: one order, and a report for each panel.
  ...[
    [14, '003_1_ORM_O01_short_linked_to_002_ORU_R01_short', FULL_SCREEN],
    [13, '001_NewSTEPs_OML_021', '002_NewSTEPs_ORU_R01'],
    [13, '001_TX_OML_O21', '002_TX_ORU_R01'],
  ].map(([panels, ...names]) => ({
    files: names.map((name) => `cdc-ti/${name}.hl7`),
    orders: ['completed'],
    reports: Array(panels).fill('final'),
  })),
];

/** Each sequence is also sent backwards, since the state must not depend on the order of arrival. */
export async function checkSequences(folder) {
  const failures = [];
  let checked = 0;
  for (const fhir of ['dstu2', 'r4']) {
    for (const { files, orders, reports = [], values = {} } of SEQUENCES) {
      for (const sent of files.length > 1 ? [files, files.toReversed()] : [files]) {
        const paths = sent.map((name) => join(folder, name));
        const state = await afterSending(paths, { fhir }, (base) =>
          stateOf(base, fhir, Object.keys(values)),
        );
        checked++;
        if (isDeepStrictEqual(state, { orders, reports, values })) continue;
        failures.push(`${fhir}, ${sent.join(' then ')}: ${JSON.stringify(state)}`);
      }
    }
  }
  return { checked, failures };
}

async function stateOf(base, fhir, codes) {
  const all = async (type) => {
    const { entry = [] } = JSON.parse(await request(`${base}/${type}?_count=200`));
    return entry.map(({ resource }) => resource);
  };
  const responses = await all(fhir === 'r4' ? 'Task' : 'OrderResponse');
  const observations = await all('Observation');
  const valuesOf = (wanted) =>
    observations
      .filter(({ code }) => code.coding?.some((coding) => coding.code === wanted))
      .map(({ valueQuantity }) => valueQuantity?.value)
      .sort((a, b) => a - b);
  return {
    orders: responses.map((each) => each.orderStatus ?? each.businessStatus.coding[0].code).sort(),
    reports: (await all('DiagnosticReport')).map(({ status }) => status).sort(),
    values: Object.fromEntries(codes.map((code) => [code, valuesOf(code)])),
  };
}
