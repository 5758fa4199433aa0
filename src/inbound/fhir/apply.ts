/** Works out all that a write changes. It only reads: committing is up to the caller. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { digest } from '../../common/digest.js';
import type { Problem } from '../../common/problem.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { Applied } from '../../pipeline/apply.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type Desk } from './unit-of-work.js';
import { hear } from './validate.js';
import { asKept, withLists } from './stored-form.js';
import { locate } from './locate.js';
import { checkIdentity } from './patient.js';
import { linksIn, targetsOf } from './references.js';
import { settle } from './apply-decision.js';
import { statementsOf } from './statement.js';
import { stepsOf, type Step } from './steps.js';
import { membersOf, subjectsOf, type Subject } from './subjects.js';
import { refusal } from './write.js';

/** Something that the other side of an order has to be told. */
export interface News {
  /** With the order as it was before. */
  readonly subject: Subject;
  readonly step: Step;
  readonly orderId: string;
  /** Its place among the steps of the write. */
  readonly index: number;
}

interface AppliedWrite {
  readonly applied: Applied;
  readonly news: readonly News[];
  readonly warnings: readonly Problem[];
}

/** @throws WriteRefusal */
export async function applyWrite(
  desk: Desk,
  resources: readonly IdentifiedResource[],
): Promise<AppliedWrite> {
  await desk.workspace.load([...resources, ...resources.flatMap(targetsOf)]);
  const orders = await desk.ordersOf(resources);
  for (const each of resources) desk.write(asKept(desk, each, orders.get(referenceTo(each))));
  for (const resource of resources) {
    checkReferences(desk, resource);
    checkIdentity(desk, resource);
  }
  const news: News[] = [];
  const warnings: Problem[] = [];
  for (const subject of await subjectsOf(desk)) {
    const steps = stepsOf(desk, subject);
    for (const step of steps) news.push(await take(desk, subject, step, news.length));
    if (steps.length === 0 && subject.state === undefined) warnings.push(unplaced(subject));
    await letOthersRun();
  }
  await checkIds(desk, resources);
  const applied = desk.applied(digest(20, ...resources.slice(0, 1).map(referenceTo)));
  return { applied, news, warnings };
}

async function take(desk: Desk, given: Subject, step: Step, index: number): Promise<News> {
  let subject = given;
  takeOver(desk, subject);
  let statements = await statementsOf(desk, subject, step, index);
  let orderId = subject.state?.id ?? '';
  if (orderId === '' && statements[0] !== undefined) {
    orderId = await locate(desk, subject, statements[0].facts);
    const state = await desk.order(orderId);
    if (state !== undefined) {
      subject = { ...subject, state };
      statements = await statementsOf(desk, subject, step, index);
    }
  }
  for (const statement of statements) {
    await settle(desk, await hear(desk, { subject, step, orderId }, statement));
  }
  return { subject, step, orderId, index };
}

/** A new response stands in for its order's first, and lists what that did. */
function takeOver(desk: Desk, { state, response }: Subject): void {
  if (!response || !desk.has(response) || desk.before(response) !== undefined) return;
  const first = desk.workspace.withId(state?.responses[0]?.id ?? '');
  const current = desk.current(response) as IdentifiedResource;
  if (first) desk.workspace.put(withLists(desk, current, desk.before(first)), '');
}

function checkReferences({ workspace }: Desk, resource: IdentifiedResource): void {
  for (const { holder, url, path } of linksIn(resource, resource.resourceType)) {
    const [target] = targetsOf({ reference: holder.reference });
    if (target !== undefined && workspace.get(target) !== undefined) continue;
    throw refusal('unprocessable', path, `${url} does not exist`, 204);
  }
}

/** A new order takes it for granted that no id starts with its own. */
async function checkIds(desk: Desk, resources: readonly IdentifiedResource[]): Promise<void> {
  const parts = resources.filter(({ id }) => isLedgerId(id) && id !== ownerOf(id));
  for (const part of parts.filter((each) => desk.before(each) === undefined)) {
    const patient = { resourceType: 'Patient', id: ownerOf(part.id) };
    await desk.workspace.load([patient]);
    if (desk.workspace.get(patient) ?? (await desk.order(patient.id))) continue;
    const reason =
      'an id of this form belongs to an order; write it with that order, or choose another';
    throw refusal('unprocessable', keyOf(part), reason);
  }
}

function unplaced(subject: Subject): Problem {
  const reason =
    'it is stored, and goes to the filler once it is active and, before R4, in an Order';
  return { code: 101, reason, location: { element: membersOf(subject).map(keyOf)[0] } };
}
