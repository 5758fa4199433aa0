/** The changes to an order's stored resources that follow from other orders, or from a change of it. */
import { fromJson, toJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import { isElement, textOf } from '../fhir/values.js';
import type { LedgerDecision } from '../ledger/decision.js';
import { ownerOf } from '../ledger/ids.js';
import type { MessageFacts } from '../ledger/facts.js';
import { isFinished } from '../ledger/status.js';
import type { Mapper } from '../mapping/mapper.js';
import { referenceTo, type Named, type Workspace } from './workspace.js';

/** What a change overwrote is kept in the order's entry, and so only up to this size. */
const MOST_KEPT_CHARACTERS = 64 * 1024;

const MOST_URGENT_FIRST = ['stat', 'asap', 'urgent', 'routine'];

/** Links orders to the parents, or replaced orders, that arrived after them. */
export async function addLateRelatives(
  workspace: Workspace,
  { lateRelatives }: LedgerDecision,
  mapper: Mapper,
): Promise<void> {
  for (const { ids, types, parentId: parent, replacesId: replaces } of lateRelatives) {
    await workspace.loadIds(ids, types);
    for (const id of ids) {
      const resource = workspace.withId(id);
      if (resource)
        workspace.put(mapper.withRelatives(resource, { parent, replaces }), ownerOf(id));
    }
  }
}

/** Where a response can name only one request, as in Task.focus, it names the one that is in use. */
export async function refocus(workspace: Workspace, { refocused }: LedgerDecision): Promise<void> {
  for (const { responseId, successors, types } of refocused) {
    await workspace.loadIds([responseId, ...successors.keys(), ...successors.values()], types);
    const renamed = new Map<string | undefined, string>();
    for (const ids of successors) {
      const [from, to] = ids.map((id) => workspace.withId(id));
      if (from && to) renamed.set(referenceTo(from), referenceTo(to));
    }
    const response = workspace.withId(responseId);
    if (response === undefined) continue;
    const changed = { ...response };
    for (const [name, value] of Object.entries(response)) {
      const reference = isElement(value) ? renamed.get(textOf(value.reference)) : undefined;
      if (reference !== undefined) changed[name] = { reference };
    }
    workspace.put(changed, ownerOf(responseId));
  }
}

/**
 * A change (XO) takes effect at once, so what it overwrites is kept until the filler answers, and is
 * put back if the filler refuses. `stated` are the resources that the message has just written.
 */
export async function keepOrUndoChanges(
  workspace: Workspace,
  { facts, decision }: { readonly facts: MessageFacts; readonly decision: LedgerDecision },
  stated: readonly Named[],
  mapper: Mapper,
): Promise<void> {
  const overwritten = new Map<string, Record<string, string>>();
  for (const name of stated) {
    const owner = ownerOf(name.id);
    if (decision.changes.get(owner) !== 'asked' || mapper.roles.is(name, 'response')) continue;
    const [{ json }, current] = [workspace.stored(name), workspace.get(name)];
    if (json === undefined || (current && toJson(current) === json)) continue;
    overwritten.set(
      owner,
      Object.assign(overwritten.get(owner) ?? {}, { [referenceTo(name)]: json }),
    );
  }
  for (const [orderId, change] of decision.changes) {
    const order = decision.stateOf(orderId);
    if (order === undefined) continue;
    const { beforeChange } = order;
    delete order.beforeChange;
    if (change === 'asked') {
      const resources = overwritten.get(orderId) ?? {};
      // A FHIR client's own resources are never overwritten with an older version.
      const isKept =
        facts.orders[0]?.orderId === undefined &&
        Object.values(resources).join().length <= MOST_KEPT_CHARACTERS;
      if (isKept) order.beforeChange = { controlId: facts.controlId, resources };
    } else if (beforeChange && (facts.answers === '' || facts.answers === beforeChange.controlId)) {
      const resources = Object.values(beforeChange.resources).map(
        (json) => fromJson(json) as IdentifiedResource,
      );
      const statuses = new Map(order.tests.map(({ id, status }) => [id, status]));
      await workspace.load(resources);
      for (const resource of resources) {
        const status = statuses.get(resource.id);
        workspace.put(status ? mapper.restate(resource, status) : resource, orderId);
      }
    } else {
      const reason =
        'the refused change could not be undone, so the stored request may still show it';
      decision.alerts.push({ code: 207, reason, location: {}, kind: 'change-refused', orderId });
    }
  }
}

/**
 * Gives a response that can have a priority, as a Task can, that of its most urgent open request, or
 * none if they have none. A placer's change overwrites the requests, but not the filler's response.
 */
export async function updatePriorities(
  workspace: Workspace,
  decision: LedgerDecision,
  { roles }: Mapper,
): Promise<void> {
  for (const orderId of decision.changes.keys()) {
    const order = decision.stateOf(orderId);
    if (order === undefined || order.placedThroughFhir) continue;
    const open = order.tests.filter(({ status }) => !isFinished(status));
    await workspace.loadIds(
      [...open, ...order.responses].map(({ id }) => id),
      order.types,
    );
    const stated = open
      .flatMap(({ id }) => workspace.withId(id) ?? [])
      .filter(({ resourceType }) => roles.paths(resourceType, 'priority').length > 0)
      .map((request) => roles.text(request, 'priority'));
    if (stated.length === 0) continue;
    const priority = MOST_URGENT_FIRST.find((each) => stated.includes(each));
    for (const { id } of order.responses) {
      const response = workspace.withId(id);
      const row = response && roles.paths(response.resourceType, 'priority')[0]?.[0];
      if (response && row) {
        workspace.put({ ...response, [row.anchor.element.name]: priority }, orderId);
      }
    }
  }
}

/** A response is never dated before it was made (R4's inv-1), though the filler's clock is behind. */
export function keepDatesInOrder(
  workspace: Workspace,
  { placements }: LedgerDecision,
  { roles }: Mapper,
): void {
  for (const placement of placements) {
    const response = placement && workspace.withId(placement.response.id);
    if (response === undefined || workspace.stored(response).version === 0) continue;
    const [updated = '', ...others] = roles
      .values(response, 'updatedAt')
      .map((each) => textOf(each) ?? '');
    const later = others.find((time) => Date.parse(time) > Date.parse(updated));
    if (later) workspace.put(roles.with(response, 'updatedAt', later), placement?.order.id ?? '');
  }
}
