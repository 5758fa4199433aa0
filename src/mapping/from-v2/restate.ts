/** Changes to a stored resource that no message spells out: its status, or its patient. */
import type { Element, IdentifiedResource } from '../../fhir/resource.js';
import type { OrderStatus } from '../../ledger/facts.js';
import { filling, mergeDraft } from '../../ledger/merge.js';
import { Group } from '../../v2/groups.js';
import { parse } from '../../v2/parse.js';
import type { Relatives } from '../mapper.js';
import type { CompiledTables, ResourceTable, Row, Shape, Variables } from '../plan.js';
import { Run } from './run.js';
import { bareContext, Scope, type Context } from './scope.js';
import { complete, fill } from './values.js';

/** A copy of a request or a response with the elements that state its status set anew. */
export function restate(
  plan: CompiledTables,
  resource: IdentifiedResource,
  status: OrderStatus,
  underWay = false,
): IdentifiedResource {
  const shape = statusShapesOf(plan).find(({ type }) => type.name === resource.resourceType);
  if (shape === undefined) return resource;

  const stated = withoutMessage(
    shape,
    bareContext({ status, progress: underWay ? 'started' : undefined }),
  );
  const result = { ...resource, ...stated };
  for (const { anchor } of shape.rows) {
    const { name } = anchor.element;
    delete result[`_${name}`];
    if (stated[name] === undefined) delete result[name];
  }
  complete(shape, result);
  return result;
}

/**
 * A copy of a resource that links to this patient wherever its table has such a link and it has
 * none.
 */
export function withPatient(
  plan: CompiledTables,
  resource: IdentifiedResource,
  patientId: string,
): IdentifiedResource {
  const { resourceType, id } = resource;
  const table = patientTablesOf(plan).find(({ shape }) => shape.type.name === resourceType);
  if (table === undefined) return resource;
  const stated = withoutMessage(table.shape, {
    variables: {},
    references: ({ per, shape }) =>
      per === 'patient' ? [{ reference: `${shape.type.name}/${patientId}` }] : [],
  });
  return mergeDraft(resource, filling({ ...stated, resourceType, id }, table.merge));
}

/** A copy of a resource with what its table makes of these variables, which name other resources. */
export function withRelatives(
  plan: CompiledTables,
  resource: IdentifiedResource,
  variables: Relatives,
): IdentifiedResource {
  const { resourceType, id } = resource;
  const table = plan.resources.find(({ shape }) => shape.type.name === resourceType);
  if (table === undefined) return resource;
  const stated = withoutMessage(rowsReading(table.shape, variables), bareContext(variables));
  const draft = filling({ ...stated, resourceType, id }, table.merge);
  // A merge overrides what the resource says of being in use. A link to an order only adds.
  return mergeDraft(resource, variables.survivor ? { ...draft, mode: 'replace' } : draft);
}

/** Runs rows with no message, so that they read only the variables and links of the context. */
export function withoutMessage(shape: Shape, context: Context): Element {
  const run = new Run(parse('MSH|^~\\&|'), 'UTC', undefined);
  const stated: Element = {};
  fill(shape, new Scope(run, context, new Group(undefined), undefined, ''), stated);
  return stated;
}

const partialShapes = new WeakMap<Shape, Map<string, Shape>>();

/** The shape with only the rows that read one of these variables, whether that is set or not. */
export function rowsReading(shape: Shape, variables: Variables): Shape {
  const names = Object.keys(variables).map((name) => `$${name}`);
  const known = partialShapes.get(shape) ?? new Map<string, Shape>();
  const key = names.join();
  const partial = known.get(key) ?? {
    ...shape,
    rows: shape.rows.filter((row) => readsAny(row, names)),
  };
  partialShapes.set(shape, known.set(key, partial));
  return partial;
}

const patientTables = new WeakMap<CompiledTables, readonly ResourceTable[]>();

/** The tables that link to a patient, with only the rows that do. */
function patientTablesOf(plan: CompiledTables): readonly ResourceTable[] {
  const tables =
    patientTables.get(plan) ??
    plan.resources
      .map((table) => ({
        ...table,
        shape: { ...table.shape, rows: table.shape.rows.filter(linksToPatient) },
      }))
      .filter(({ shape }) => shape.rows.length > 0);
  patientTables.set(plan, tables);
  return tables;
}

function linksToPatient({ producer }: Row): boolean {
  return producer.kind === 'follow' && producer.tables.some(({ per }) => per === 'patient');
}

const statusShapes = new WeakMap<CompiledTables, readonly Shape[]>();

/** The tables of responses and requests, with only the rows that tell the status. */
function statusShapesOf(plan: CompiledTables): readonly Shape[] {
  const shapes =
    statusShapes.get(plan) ??
    plan.resources
      .filter(({ per }) => per === 'response' || per === 'test')
      .map((table) => ({ ...table.shape, rows: table.shape.rows.filter(tellsStatus) }))
      .filter(({ rows }) => rows.length > 0);
  statusShapes.set(plan, shapes);
  return shapes;
}

function tellsStatus(row: Row): boolean {
  return (
    row.within.length === 0 &&
    !row.anchor.element.repeats &&
    row.producer.kind === 'read' &&
    readsAny(row, ['$status', '$progress'])
  );
}

function readsAny({ producer }: Row, variables: readonly string[]): boolean {
  if (producer.kind === 'elements')
    return producer.shape.rows.some((row) => readsAny(row, variables));
  if (producer.kind !== 'read') return false;
  return producer.source.some(({ paths }) =>
    paths.some(({ path }) => variables.includes(path.text)),
  );
}
