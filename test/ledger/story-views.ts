/** Reads a story's resources in the same terms in every release, and builds its messages. */
import { RELEASES, type Release } from '../../src/fhir/resource.js';
import { message, minute, FILLER, pid, PLACER, type Header } from '../support/messages.js';
import type { Story } from '../support/stories.js';

export const EACH_RELEASE = RELEASES.map((fhir): [Release] => [fhir]);

/** A message from the placer, some minutes after eight, with a PID and these segments. */
export function fromPlacer(at: number, segments: string, header: Header = {}): string {
  return message({ at: minute(at), ...header }, pid(), ...linesOf(segments));
}

export function fromFiller(
  at: number,
  type: string,
  segments: string,
  header: Header = {},
): string {
  const lines = linesOf(segments);
  const head = lines.filter((line) => /^(?:MSA|ERR)/.test(line));
  const body = lines.filter((line) => !head.includes(line));
  const all = { from: FILLER, to: PLACER, type, at: minute(at), ...header };
  return message(all, ...head, body.length > 0 ? pid() : undefined, ...body);
}

function linesOf(segments: string): string[] {
  return segments.trim().split(/\s*\n\s*/);
}

/** The status of each order, in the order in which they were made. */
export function orderStatuses(story: Story): string[] {
  return story
    .all('Task', 'OrderResponse')
    .map((each) => each.businessStatus?.coding[0].code ?? each.orderStatus ?? each.code)
    .map((status) => (status === 'complete' ? 'completed' : status));
}

/** `CODE status` for each test or drug that was asked for. Whatever was called off is `ended`. */
export function requests(story: Story): string[] {
  const types = ['ServiceRequest', 'DiagnosticOrder', 'MedicationRequest'];
  return story
    .all(...types)
    .filter(({ intent }) => intent !== 'filler-order')
    .map((each) => {
      const medication = each.medicationReference && story.follow(each.medicationReference).code;
      const concept =
        each.code ?? each.item?.[0].code ?? each.medicationCodeableConcept ?? medication;
      const isEnded = /^(?:revoked|cancelled|stopped|rejected|failed)$/.test(each.status);
      return `${concept?.coding[0].code} ${isEnded ? 'ended' : each.status}`;
    });
}

export function identifiersOf(resource: { identifier?: { value: string }[] }): string[] {
  return (resource.identifier ?? []).map(({ value }) => value);
}

/** The dose of each of R4's prescriptions. */
export function doses(story: Story): number[] {
  return story
    .all('MedicationRequest')
    .map((each) => each.dosageInstruction[0].doseAndRate[0].doseQuantity.value);
}
