/** A made-up blood count of 10 KB: 28 OBX, each with its laboratory, address and director. */
import { between, joined, particulars } from './messages.js';

const PER_MICROLITRE = '10*3/uL^thousand per microliter^UCUM';
const PERCENT = '%^percent^UCUM';
const GRAMS = 'g/dL^grams per deciliter^UCUM';

const MEASURED = [
  ['789-8', 'Erythrocytes [#/volume] in Blood', '10*6/uL^million per microliter^UCUM', 4.2, 5.9],
  ['718-7', 'Hemoglobin [Mass/volume] in Blood', GRAMS, 12, 17],
  ['4544-3', 'Hematocrit [Volume Fraction] of Blood', PERCENT, 37, 50],
  ['6690-2', 'Leukocytes [#/volume] in Blood', PER_MICROLITRE, 4, 11],
  ['777-3', 'Platelets [#/volume] in Blood', PER_MICROLITRE, 150, 400],
  ['787-2', 'Mean corpuscular volume [Entitic volume]', 'fL^femtoliter^UCUM', 80, 98],
  ['785-6', 'Mean corpuscular hemoglobin [Entitic mass]', 'pg^picogram^UCUM', 27, 33],
  ['786-4', 'Mean corpuscular hemoglobin concentration [Mass/volume]', GRAMS, 32, 36],
  ['788-0', 'Erythrocyte distribution width [Ratio]', PERCENT, 11, 15],
  ...[
    ['Basophils', '704-7', '706-2'],
    ['Monocytes', '742-7', '5905-5'],
    ['Eosinophils', '711-2', '713-8'],
    ['Lymphocytes', '731-0', '736-9'],
    ['Neutrophils', '751-8', '770-8'],
  ].flatMap(([cells, count, share]) => [
    [count, `${cells} [#/volume] in Blood`, PER_MICROLITRE, 0.1, 7],
    [share, `${cells}/100 leukocytes in Blood`, PERCENT, 1, 70],
  ]),
];
const GRADED = [
  ['702-1', 'Anisocytosis [Presence] in Blood'],
  ['728-6', 'Hypochromia [Presence] in Blood'],
  ['738-5', 'Macrocytes [Presence] in Blood'],
  ['741-9', 'Microcytes [Presence] in Blood'],
  ['779-9', 'Poikilocytosis [Presence] in Blood by Light microscopy'],
  ['10378-8', 'Polychromasia [Presence] in Blood by Light microscopy'],
];
const DESCRIBED = [
  [
    '6742-1',
    'Erythrocyte morphology finding [Identifier] in Blood',
    'A few target cells are seen.',
  ],
  ['11156-7', 'Leukocyte morphology finding [Identifier] in Blood', 'Some reactive lymphocytes.'],
  ['11125-2', 'Platelet morphology finding [Identifier] in Blood', 'Normal in size and granules.'],
];

const LABORATORY = [
  'City Laboratory^^^^^CITYLAB-AA^XX^^^4410',
  '18 Example Street^^Northfield^MN^55057^^B',
  '7731004^Specimen^Cora^^^Dr.^^^CITYLAB-AA^L^^^DN',
].join('|');
const PROFILES = ['Common', 'Naming', 'Numbering']
  .map((name, at) => `Results_${name}_Profile^^2.999.1.840.1.113883.9.${at + 10}^ISO`)
  .join('~');
const PANEL = 'CBC W Auto Differential panel in Blood';

const loinc = (code, name) => `${code}^${name}^LN^^^^^^${name}`;

export function bloodCount(n) {
  const { pid, placer, filler, doctor, ordered, resulted } = particulars(n);
  const results = [
    ...MEASURED.map(([code, name, unit, low, high], at) => {
      const value = between(low, high, n * 28 + at);
      return `NM|${loinc(code, name)}||${value}|${unit}|${low} to ${high}|N`;
    }),
    ...GRADED.map(
      ([code, name]) => `CWE|${loinc(code, name)}||260415000^Not detected^SCT^^^^^^None seen|||N`,
    ),
    ...DESCRIBED.map(([code, name, text]) => `TX|${loinc(code, name)}||${text}|||A`),
  ];
  const test = `57021-8^${PANEL}^LN^H100^Blood count^99LAB^^^${PANEL}`;
  const copyTo = '3105^Sample^Ben^^^Dr^^^NORTHFIELD^L^^^NPI';
  return joined([
    `MSH|^~\\&|LIS|CITYLAB|WARDS|NORTHFIELD|${resulted}||ORU^R01^ORU_R01|B${n}|P|2.5.1|||AL|NE|||||${PROFILES}`,
    `${pid}||2106-3^White^HL70005`,
    `ORC|RE|${placer}|${filler}|G${placer}||||||||${doctor}^L^^^NPI`,
    `OBR|1|${placer}|${filler}|${test}|||${ordered}|||||||||${doctor}^L^^^NPI||||||${resulted}|||F|||${copyTo}${'|'.repeat(21)}CC^Carbon Copy^HL70507`,
    ...results.map(
      (result, at) => `OBX|${at + 1}|${result}|||F|||${ordered}|||||${resulted}||||${LABORATORY}`,
    ),
    `SPM|1|||119297000^Blood specimen^SCT^^^^^^Blood|||||||||||||${ordered}`,
  ]);
}
