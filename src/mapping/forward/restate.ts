/** Sets a stored resource's status anew, for a change that no message spells out. */
import type { Element, IdentifiedResource } from '../../fhir/resource.js';
import type { OrderStatus } from '../../orders/facts.js';
import { Group } from '../../v2/groups.js';
import { parse } from '../../v2/parse.js';
import type { Plan, Row, Shape } from '../plan.js';
import { Run } from './run.js';
import { bareContext, Scope } from './scope.js';
import { complete, fill } from './values.js';

export function restate(
  plan: Plan,
  resource: IdentifiedResource,
  status: OrderStatus,
): IdentifiedResource {
  const shape = statusShapesOf(plan).find(({ type }) => type.name === resource.resourceType);
  if (shape === undefined) return resource;

  const run = new Run(parse('MSH|^~\\&|'), 'UTC', undefined);
  const stated: Element = {};
  fill(shape, new Scope(run, bareContext({ status }), new Group(undefined), undefined, ''), stated);
  const result = { ...resource, ...stated };
  for (const { anchor } of shape.rows) {
    const { name } = anchor.element;
    delete result[`_${name}`];
    if (stated[name] === undefined) delete result[name];
  }
  complete(shape, result);
  return result;
}

const statusShapes = new WeakMap<Plan, readonly Shape[]>();

/** The tables of responses and requests, with only the rows that tell the status. */
function statusShapesOf(plan: Plan): readonly Shape[] {
  const shapes =
    statusShapes.get(plan) ??
    plan.resources
      .filter(({ per }) => per === 'response' || per === 'test')
      .map((table) => ({ ...table.shape, rows: table.shape.rows.filter(tellsStatus) }))
      .filter(({ rows }) => rows.length > 0);
  statusShapes.set(plan, shapes);
  return shapes;
}

function tellsStatus({ within, anchor, producer }: Row): boolean {
  if (within.length > 0 || anchor.element.repeats || producer.kind !== 'read') return false;
  return producer.source.some(({ paths }) => paths.some(({ path }) => path.text === '$status'));
}
