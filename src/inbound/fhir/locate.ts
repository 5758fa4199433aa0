/** The order of a write none of whose resources the ledger knows. Its numbers may tell. */
import { quote } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import type { MessageFacts } from '../../ledger/facts.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import { membersOf, type Subject } from './subjects.js';
import { refusal } from './write.js';

/** The id of a stored order, or the one to give a new order. */
export async function locate(
  work: UnitOfWork,
  subject: Subject,
  facts: MessageFacts,
): Promise<string> {
  const lead = membersOf(subject).find((each) => work.has(each)) as Resource;
  const { flags, placements } = await work.decide(facts);
  const id = placements[0]?.order.id;
  if (id === undefined) throw refusal('unprocessable', keyOf(lead), flags[0]?.reason ?? '', 205);
  const state = await work.order(id);
  // Another bridge, or `convert`, has named the order already.
  if (state === undefined) return isLedgerId(lead.id ?? '') ? ownerOf(lead.id ?? '') : id;

  const name = `order ${quote((state.placerNumber ?? state.fillerNumbers[0])?.value ?? id)}`;
  if (subject.order !== undefined) {
    await work.workspace.loadIds([id], state.types);
    const reason = `${name} exists, as ${keyOf(work.workspace.withId(id) ?? lead)}`;
    throw refusal('conflict', keyOf(lead), reason, 205);
  }
  if (subject.patient && state.patient && subject.patient.id !== state.patient.id) {
    const reason = `it is about ${keyOf(subject.patient)}, but ${name} is for Patient/${state.patient.id}`;
    throw refusal('unprocessable', keyOf(lead), reason, 205);
  }
  return id;
}
