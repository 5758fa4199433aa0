/** Reads a story's reports as a clinician's application would, in any release. */
import { expect } from 'vitest';
import { message, pid, segment } from '../support/messages.js';

export const textOf = ({ data }) => Buffer.from(data, 'base64').toString();

const conceptOf = (resource) => resource.code ?? resource.name;
export const nameOf = (resource) => conceptOf(resource).text ?? conceptOf(resource).coding[0].code;

export function valueOf({ valueString, valueCodeableConcept, valueQuantity }) {
  if (valueQuantity === undefined) return valueString ?? valueCodeableConcept?.text ?? '';
  const { comparator = '', value, unit, units } = valueQuantity;
  return `${comparator}${value} ${unit ?? units ?? ''}`.trim();
}

export const isWithdrawn = ({ status }) => /^entered.in.error$/.test(status);

/** The report with this name, or the story's only one. */
export function reportOf(story, name?) {
  const reports = story.all('DiagnosticReport').filter((each) => !name || nameOf(each) === name);
  expect(reports).toHaveLength(1);
  return reports[0];
}

/** The values that a report lists. */
export function valuesOf(story, name?) {
  return (reportOf(story, name).result ?? []).map(story.follow).map(valueOf);
}

export const withdrawnIn = (story) => story.all('Observation').filter(isWithdrawn).map(valueOf);

/** Each result that is tied to an organism, as `organism: drug value`. */
export function antibiogramOf(story) {
  return story.all('Observation').flatMap((each) => {
    const related = each.related?.find(({ type }) => type === 'derived-from')?.target;
    const link = each.derivedFrom?.[0] ?? related;
    if (link === undefined || isWithdrawn(each)) return [];
    return `${valueOf(story.follow(link))}: ${nameOf(each)} ${valueOf(each)}`;
  });
}

/** An ORU about order P1, issued at that hour. A row is a whole segment, or an OBX from field 2. */
export function oru(hour, status, rows, obr = {}) {
  const at = `20260302${String(hour).padStart(2, '0')}0000+0000`;
  const head = (more) =>
    segment('OBR', { 2: 'P1', 3: 'F1', 4: 'T^Test^L', 22: at, 25: status, ...obr, ...more });
  const segments = rows.map((row) => {
    if (typeof row !== 'string') return head(row);
    if (/^[A-Z]{3}\|/.test(row) && !row.startsWith('CWE')) return row;
    const [type, code, subId, value, units, flag, own = status] = row.split('|');
    return segment('OBX', { 2: type, 3: code, 4: subId, 5: value, 6: units, 8: flag, 11: own });
  });
  const header = { type: 'ORU^R01', from: 'LIS|CITYLAB', to: 'CPOE|NORTH', at };
  return message(header, pid(), head({}), ...segments);
}
