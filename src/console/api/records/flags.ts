/** What the abnormal flags of OBX-8 mean, and which of them are critical. */
import type { Value } from '../../../fhir/resource.js';
import type { Flag } from '../../routes/records.js';
import { shorten } from '../views.js';
import { conceptCodes, conceptName } from './words.js';

/** HL7 table 0078. Any other flag counts as abnormal. */
const KNOWN: Record<Flag['severity'], Record<string, string>> = {
  critical: { LL: 'critically low', HH: 'critically high', AA: 'critically abnormal' },
  abnormal: {
    L: 'low',
    H: 'high',
    A: 'abnormal',
    '<': 'below the scale',
    '>': 'above the scale',
    U: 'significantly up',
    D: 'significantly down',
    B: 'better',
    W: 'worse',
    R: 'resistant',
    I: 'intermediate',
  },
  normal: { N: 'normal', S: 'susceptible' },
};
const SEVERITIES = Object.keys(KNOWN) as Flag['severity'][];
const MEANINGS = new Map(
  SEVERITIES.flatMap((severity) =>
    Object.entries(KNOWN[severity]).map(([code, meaning]) => [code, { meaning, severity }]),
  ),
);

/** Each flag once, the critical ones first. */
export function flagsOf(concepts: readonly Value[]): Flag[] {
  const flags = new Map<string, Flag>();
  for (const concept of concepts) {
    const name = shorten(conceptName(concept));
    const codes = conceptCodes(concept);
    for (const code of codes.length > 0 ? codes.map((each) => shorten(each)) : [name]) {
      const { meaning = '', severity = 'abnormal' } = MEANINGS.get(code.toUpperCase()) ?? {};
      const isNamed = name !== code && name !== codes.join(', ');
      flags.set(code, { code, meaning: isNamed ? name : meaning, severity });
    }
  }
  const rank = ({ severity }: Flag): number => SEVERITIES.indexOf(severity);
  return [...flags.values()].sort((a, b) => rank(a) - rank(b));
}
