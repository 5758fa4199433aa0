/** The facts read from resources are those that the same resources give by way of v2. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { RELEASES } from '../../src/fhir/resource.js';
import { placeAlone } from '../../src/ledger/ledger.js';
import { PlacedResources } from '../../src/mapping/from-fhir/placed-resources.js';
import { readResources } from '../../src/mapping/from-fhir/reading.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { toV2 } from '../../src/mapping/to-v2/to-v2.js';
import { parse } from '../../src/v2/parse.js';
import { message, segment } from '../support/messages.js';

const word = fc.stringMatching(/^[A-Z][A-Za-z0-9]{1,6}$/);
const authority = fc.constantFrom('', 'NORTH', '^1.2.3.4^ISO', 'NORTH^1.2.3.4^ISO');
const number = fc.tuple(word, authority).map((parts) => parts.filter(Boolean).join('^'));
const concept = fc.oneof(
  word.map((code) => `${code}^Local test^L`),
  word.map((code) => `${code}^Potassium^L^2823-3^Potassium^LN`),
  word.map((text) => `^${text}`),
);
const observation = fc.record({
  code: fc.constantFrom('2823-3^K^LN', '2951-2^Na^LN'),
  subId: fc.constantFrom('', '1', '2'),
  status: fc.constantFrom('P', 'F', 'C', 'X'),
});
const stories = fc.record({
  kind: fc.constantFrom('test', 'drug', 'response', 'report', 'dispense'),
  patient: fc.tuple(word, fc.constantFrom('NORTH^MR', '&1.2.3&ISO^MR', '^'), word),
  placer: number,
  filler: fc.option(number, { nil: '' }),
  codes: fc.uniqueArray(concept, { minLength: 1, maxLength: 3 }),
  doctor: fc.constantFrom('17^Who^A^^^^^^NORTH', '17^Who^^^^^^^&1.2.9&ISO', '^Who^A'),
  answer: fc.constantFrom('OK', 'UA', 'OC', 'OH', 'OD'),
  status: fc.constantFrom('P', 'F', 'C'),
  observations: fc.array(observation, { minLength: 1, maxLength: 4 }),
});

function messageOf({ kind, patient, placer, filler, codes, doctor, answer, status, observations }) {
  const [id, assigner, family] = patient;
  const head = [
    `PID|1||${id}^^^${assigner}||${family}^Eva||19750601`,
    segment('PV1', { 2: 'I', 19: 'V1' }),
  ];
  const orc = (control) => segment('ORC', { 1: control, 2: placer, 3: filler, 12: doctor });
  const obr = (code, more = {}) => segment('OBR', { 2: placer, 3: filler, 4: code, ...more });
  const results = observations.map(({ code, subId, status }) =>
    segment('OBX', { 2: 'NM', 3: code, 4: subId, 5: '4.2', 11: status }),
  );
  const times = { 7: '202603020810+0100', 22: '20260302083000+0100', 25: status };
  const [type, groups] = {
    test: ['OML^O21', codes.flatMap((code) => [orc('NW'), obr(code), 'SPM|1|S1||BLD'])],
    drug: ['OMP^O09', [orc('NW'), `RXO|${codes[0]}|5||mg`]],
    response: ['ORL^O22', codes.flatMap((code) => [orc(answer), obr(code)])],
    report: ['ORU^R01', codes.flatMap((code) => [orc('RE'), obr(code, times), ...results])],
    dispense: ['RDS^O13', [orc('RE'), `RXD|1|${codes[0]}|20260302090000+0100|10`]],
  }[kind];
  return message({ type }, ...(kind === 'response' ? ['MSA|AA|1', head[0]] : head), ...groups);
}

/** What the ledger goes by. A digest of the patient's text differs with the form of that text. */
const identity = ({ kind, family, sender, receiver, orders }) => ({
  ...{ kind, family, sender, receiver },
  orders: orders.map(({ placer, filler, otherFillers, patient, groups }) => ({
    ...{ placer, filler, otherFillers },
    patient: [patient.identifiers, patient.name, patient.birthDate],
    groups: groups.map(({ control, state, status, codes, eventAt, report }) => ({
      ...{ control, state, status, codes, eventAt },
      report: report && [
        ...[report.key, report.number, report.stage, report.observedAt, report.issuedAt],
        report.observations.map(({ key, stage }) => [key, stage]),
      ],
    })),
  })),
});

describe.each(RELEASES)('in %s', (release) => {
  const mapper = loadMapper({ release });

  it('resources have the facts and the ids of the message that they become', () => {
    fc.assert(
      fc.property(stories, (story) => {
        const { resources } = convertMessage(mapper, parse(messageOf(story)));
        const [sent] = toV2(mapper, resources, { now: 0, controlId: () => 'C1' }).messages;
        const side = sent.kind === 'order' ? 'placer' : 'filler';
        const viaV2 = mapper.read(parse(sent.text), { side });
        const direct = readResources(mapper.plan, resources, { side, controlId: 'C1', sentAt: 0 });
        expect(identity(direct.facts)).toEqual(identity(viaV2.facts));

        const { placements } = placeAlone(direct.facts);
        const placed = new PlacedResources(mapper, direct, placements);
        const named = [...placed.parts, ...placed.linkedParts()].map(
          ([id, { resource }]) => `${resource.resourceType}/${id}`,
        );
        for (const { resource } of placed.drafts(() => undefined)) {
          named.push(`${resource.resourceType}/${resource.id}`);
        }
        const drafted = [...viaV2.drafts(placements)].map(
          ({ resource }) => `${resource.resourceType}/${resource.id}`,
        );
        expect(named).toEqual(expect.arrayContaining(drafted));
      }),
      { numRuns: 25 },
    );
  });
});
