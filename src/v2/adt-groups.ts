/** Sorts the segments of an ADT message (HL7 v2 chapter 3) by patient and visit. */
import { Group, OrderGroup } from './groups.js';
import type { Message } from './message.js';

const PATIENT = new Set(['PID', 'PD1', 'NK1', 'ARV', 'IN1', 'IN2', 'IN3', 'GT1', 'AL1', 'IAM']);

/**
 * One group for each PID, and one more for each further MRG after it, as A45 has. A group holds an
 * MRG and a PV1, inside its patient. It has the type of an order's group, so the same tables read it.
 */
export function groupPatients(message: Message): OrderGroup[] {
  const root = new Group(undefined, message.header);
  const groups: OrderGroup[] = [];
  for (const segment of message.segments) {
    if (segment === message.header) continue;
    let group = groups.at(-1);
    if (segment.id === 'PID' || (group && segment.id === 'MRG' && group.own('MRG').length > 0)) {
      const patient = segment.id === 'PID' || !group ? new Group(root) : group.patient;
      groups.push((group = new OrderGroup(patient, patient)));
    }
    (PATIENT.has(segment.id) ? (group?.patient ?? root) : (group ?? root)).add(segment);
  }
  return groups;
}
