/** Sorts the segments of an ADT message (HL7 v2 chapter 3) by patient and visit. */
import { PATIENT_PARTS } from './grouping.js';
import { Group, OrderGroup } from './groups.js';
import type { Message } from './message.js';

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
    const isPatients = segment.id === 'PID' || PATIENT_PARTS.has(segment.id);
    (isPatients ? (group?.patient ?? root) : (group ?? root)).add(segment);
  }
  return groups;
}
