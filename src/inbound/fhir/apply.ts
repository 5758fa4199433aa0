/** Works out all that a write changes. It only reads: committing is up to the caller. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { digest } from '../../common/digest.js';
import type { Problem } from '../../common/problem.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { Applied } from '../../pipeline/unit-of-work.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import { validate } from './validate.js';
import { asStored, withLists } from './stored-form.js';
import { locate } from './locate.js';
import { checkIdentity } from './patient.js';
import { linksIn, targetsOf } from './references.js';
import { applyDecision } from './apply-decision.js';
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
  work: UnitOfWork,
  resources: readonly IdentifiedResource[],
): Promise<AppliedWrite> {
  await work.workspace.load([...resources, ...resources.flatMap(targetsOf)]);
  const orders = await work.ordersOf(resources);
  for (const each of resources) work.write(asStored(work, each, orders.get(referenceTo(each))));
  for (const resource of resources) {
    checkReferences(work, resource);
    checkIdentity(work, resource);
  }
  const news: News[] = [];
  const warnings: Problem[] = [];
  for (const subject of await subjectsOf(work)) {
    const steps = stepsOf(work, subject);
    for (const step of steps) news.push(await take(work, subject, step, news.length));
    if (steps.length === 0 && subject.state === undefined) warnings.push(unplaced(subject));
    await letOthersRun();
  }
  await checkIds(work, resources);
  const applied = work.applied(digest(20, ...resources.slice(0, 1).map(referenceTo)));
  return { applied, news, warnings };
}

async function take(work: UnitOfWork, given: Subject, step: Step, index: number): Promise<News> {
  let subject = given;
  takeOver(work, subject);
  let statements = await statementsOf(work, subject, step, index);
  let orderId = subject.state?.id ?? '';
  if (orderId === '' && statements[0] !== undefined) {
    orderId = await locate(work, subject, statements[0].facts);
    const state = await work.order(orderId);
    if (state !== undefined) {
      subject = { ...subject, state };
      statements = await statementsOf(work, subject, step, index);
    }
  }
  for (const statement of statements) {
    await applyDecision(work, await validate(work, { subject, step, orderId }, statement));
  }
  return { subject, step, orderId, index };
}

/** A new response stands in for its order's first, and lists what that did. */
function takeOver(work: UnitOfWork, { state, response }: Subject): void {
  if (!response || !work.has(response) || work.before(response) !== undefined) return;
  const first = work.workspace.withId(state?.responses[0]?.id ?? '');
  const current = work.current(response) as IdentifiedResource;
  if (first) work.workspace.put(withLists(work, current, work.before(first)), '');
}

function checkReferences({ workspace }: UnitOfWork, resource: IdentifiedResource): void {
  for (const { holder, url, path } of linksIn(resource, resource.resourceType)) {
    const [target] = targetsOf({ reference: holder.reference });
    if (target !== undefined && workspace.get(target) !== undefined) continue;
    throw refusal('unprocessable', path, `${url} does not exist`, 204);
  }
}

/** A new order takes it for granted that no id starts with its own. */
async function checkIds(work: UnitOfWork, resources: readonly IdentifiedResource[]): Promise<void> {
  const parts = resources.filter(({ id }) => isLedgerId(id) && id !== ownerOf(id));
  for (const part of parts.filter((each) => work.before(each) === undefined)) {
    const patient = { resourceType: 'Patient', id: ownerOf(part.id) };
    await work.workspace.load([patient]);
    if (work.workspace.get(patient) ?? (await work.order(patient.id))) continue;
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
