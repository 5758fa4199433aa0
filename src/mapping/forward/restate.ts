/** Changes to a stored resource that no message spells out: its status, or its patient. */
import type { Element, IdentifiedResource } from '../../fhir/resource.js';
import type { OrderStatus } from '../../orders/facts.js';
import { mergeDraft } from '../../orders/merge.js';
import { Group } from '../../v2/groups.js';
import { parse } from '../../v2/parse.js';
import type { Plan, Row, Shape } from '../plan.js';
import { Run } from './run.js';
import { bareContext, Scope, type Context } from './scope.js';
import { complete, fill } from './values.js';

export function restate(
  plan: Plan,
  resource: IdentifiedResource,
  status: OrderStatus,
): IdentifiedResource {
  const shape = statusShapesOf(plan).find(({ type }) => type.name === resource.resourceType);
  if (shape === undefined) return resource;

  const stated = withoutMessage(shape, bareContext({ status }));
  const result = { ...resource, ...stated };
  for (const { anchor } of shape.rows) {
    const { name } = anchor.element;
    delete result[`_${name}`];
    if (stated[name] === undefined) delete result[name];
  }
  complete(shape, result);
  return result;
}

export function withPatient(
  plan: Plan,
  resource: IdentifiedResource,
  patientId: string,
): IdentifiedResource {
  const table = plan.resources.find(
    ({ shape }) => shape.type.name === resource.resourceType && shape.rows.some(linksToPatient),
  );
  if (table === undefined) return resource;
  const stated = withoutMessage(patientShapeOf(table.shape), {
    variables: {},
    references: ({ per, shape }) =>
      per === 'patient' ? [{ reference: `${shape.type.name}/${patientId}` }] : [],
  });
  const { resourceType, id } = resource;
  const draft = { ...stated, resourceType, id };
  return mergeDraft(resource, {
    resource: draft,
    mode: 'fill',
    order: 0,
    cleared: [],
    rules: table.merge,
  });
}

/** What the rows make of the context alone. */
function withoutMessage(shape: Shape, context: Context): Element {
  const run = new Run(parse('MSH|^~\\&|'), 'UTC', undefined);
  const stated: Element = {};
  fill(shape, new Scope(run, context, new Group(undefined), undefined, ''), stated);
  return stated;
}

const patientShapes = new WeakMap<Shape, Shape>();

function patientShapeOf(whole: Shape): Shape {
  const shape = patientShapes.get(whole) ?? { ...whole, rows: whole.rows.filter(linksToPatient) };
  patientShapes.set(whole, shape);
  return shape;
}

function linksToPatient({ producer }: Row): boolean {
  return producer.kind === 'follow' && producer.tables.some(({ per }) => per === 'patient');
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
