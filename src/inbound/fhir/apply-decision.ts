/** Carries out a ruling: the client's resources stand as written, and the order's others follow. */
import type { IdentifiedResource } from '../../fhir/resource.js';
import { statusOf } from '../../mapping/to-v2/status.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import { mergeDraft } from '../../ledger/merge.js';
import type { Draft } from '../../ledger/placement.js';
import { orderKey, type OrderState } from '../../ledger/state.js';
import { underAliases, withoutKnownIdentifiers } from '../../pipeline/aliases.js';
import { addLatePatients } from '../../pipeline/late-patients.js';
import { changedSummary } from '../../pipeline/summaries.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import type { ValidatedStep } from './validate.js';
import { only } from './stored-form.js';
import { targetsOf } from './references.js';
import { membersOf } from './subjects.js';

/** Where a response tells when it last changed. */
const TIME_ELEMENTS = ['date', 'lastModified'];

export async function applyDecision(work: UnitOfWork, validated: ValidatedStep): Promise<void> {
  const { decision, orderId, step, before, subject } = validated;
  const state = decision.stateOf(orderId) as OrderState;
  if (before === undefined && step.kind === 'order') state.placedThroughFhir = true;
  name(work, validated, state);
  await addMissing(work, validated);
  restate(work, validated, state);
  const { workspace, context } = work;
  await addLatePatients(workspace, decision, context.mapper, (each) => work.isWritten(each));
  work.keep(decision);
  const members = membersOf(subject).filter((each) => work.has(each));
  await work.own(members, orderId);
  await summarize(work, validated);
}

/** From now on the ledger's ids lead to the client's resources. */
function name(
  work: UnitOfWork,
  { pairs, orderId, placements, decision }: ValidatedStep,
  state: OrderState,
): void {
  const { workspace, aliases } = work;
  for (const [id, alias] of decision.aliases ?? []) aliases.set(id, alias);
  const own = (state.aliases ??= {});
  const [{ patient, response } = {}] = placements;
  for (const [id, resource] of pairs) {
    const holder = workspace.withId(id);
    const isOwn = isLedgerId(id) && ownerOf(id) === orderId;
    if (isOwn) work.ledgerIds.set(keyOf(resource), storedId(work, id));
    if (id === response?.id && holder && holder.id !== resource.id)
      workspace.remove(holder, orderId);
    if (id === patient?.id || (id === resource.id && !aliases.has(id))) continue;
    aliases.set(id, (own[id] = referenceTo(resource)));
  }
}

function storedId({ aliases }: UnitOfWork, id: string): string {
  return aliases.get(id)?.split('/')[1] ?? id;
}

/** An order has a response, a request and what those refer to, whether or not the client wrote them. */
async function addMissing(work: UnitOfWork, validated: ValidatedStep): Promise<void> {
  const { workspace } = work;
  const { orderId, placements } = validated;
  const renamed = underAliases(validated.drafts, work.aliases);
  await workspace.load(renamed.map(({ resource }) => resource));
  const drafts = new Map(renamed.map((draft) => [referenceTo(draft.resource), draft]));
  const responses = new Set(placements.map(({ response }) => response.id));
  const tests = placements.flatMap(({ groups }) => groups.map(({ test }) => test?.id));
  const roots = new Set([orderId, ...responses, ...tests]);

  const add = (draft: Draft): void => {
    const stored = workspace.get(draft.resource);
    const resource = stored
      ? mergeDraft(stored, withoutKnownIdentifiers(draft, stored))
      : draft.resource;
    workspace.put(resource, orderId);
    for (const target of targetsOf(resource)) {
      const missing = workspace.get(target) ? undefined : drafts.get(referenceTo(target));
      if (missing) add(missing);
    }
  };
  for (const [index, draft] of renamed.entries()) {
    const id = validated.drafts[index]?.resource.id ?? '';
    const { resource, rules } = draft;
    if (!roots.has(id) || work.isWritten(resource)) continue;
    // What the way through v2 has left of a stored resource must not replace it.
    const lists = responses.has(id) || id === orderId ? rules.grow : ['identifier'];
    const news = workspace.get(resource) ? only(resource, lists, resource) : resource;
    add({ ...draft, resource: news, mode: 'fill' });
  }
}

function restate(
  work: UnitOfWork,
  { before, step, orderId }: ValidatedStep,
  state: OrderState,
): void {
  const { workspace, context } = work;
  const stored = [...(before?.responses ?? []), ...(before?.tests ?? [])];
  const statuses = new Map(stored.map(({ id, status }) => [id, status]));
  for (const part of [...state.responses, ...state.tests]) {
    const { id, status } = part;
    const resource = workspace.withId(id);
    if (resource === undefined) continue;
    const isResponse = 'answered' in part;
    const isStated = isResponse ? work.isWritten(resource) : work.isChanged(resource);
    const told = isResponse ? (step.told ?? statusOf(context.mapper.plan, resource)) : undefined;
    const shown = isStated ? told : (statuses.get(id) ?? 'pending');
    if ((shown ?? status) === status) continue;
    const restated = context.mapper.restate(resource, status);
    workspace.put(isResponse && statuses.has(id) ? dated(work, restated) : restated, orderId);
  }
}

function dated({ context, now }: UnitOfWork, response: IdentifiedResource): IdentifiedResource {
  const elements = context.mapper.plan.model.type(response.resourceType)?.elements;
  const element = TIME_ELEMENTS.find((each) => elements?.has(each));
  return element ? { ...response, [element]: new Date(now).toISOString() } : response;
}

async function summarize(
  work: UnitOfWork,
  { orderId: id, decision, facts }: ValidatedStep,
): Promise<void> {
  const { workspace, summaries, context } = work;
  const before = summaries.get(id) ?? (await context.store.orders.get([id])).get(id);
  const entry = decision.entries.get(orderKey(id)) ?? '';
  const at = facts.sentAt ?? work.now;
  const summary = changedSummary({ id, entry, before, stated: facts.orders[0], at, workspace });
  if (summary) summaries.set(id, summary);
}
