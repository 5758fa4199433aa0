/** Compiles the tables of resources and of data types. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { MergeRules } from '../../ledger/placement.js';
import { fieldCountOf } from '../../v2/dictionary.js';
import { PARTS, pathOf } from '../plan.js';
import type { Condition, DatatypeTable, Path, ResourceTable, Row, Shape } from '../plan.js';
import type { Catalogue } from './catalogue.js';
import { entriesOf, fail, flagOf, listOf, oneOf, textOf, textsOf } from './node.js';
import type { Entries, Node } from './node.js';
import { compileShape, conditionOf, SHAPE_PARTS } from './shapes.js';
import { parseSource } from './syntax.js';

/** The settings of a data type's table. */
export const DATATYPE_PARTS = ['type', 'reads', 'when', ...SHAPE_PARTS];
/** The settings of a resource's table. */
export const RESOURCE_PARTS = [
  ...['resource', 'per', 'reads', 'when', 'always', 'id', 'universal', 'within'],
  ...SHAPE_PARTS,
];

/**
 * Adds the tables of resources and data types to the catalogue. They refer to each other in
 * circles, so all are declared before any row is compiled. With `lazily`, a table's rows are
 * compiled, and so checked, only when they are first used.
 */
export function defineTables(catalogue: Catalogue, lazily: boolean): void {
  const declared: [DatatypeTable | ResourceTable, Entries][] = [];
  for (const [name, node] of catalogue.having('type')) {
    const parts = entriesOf(catalogue.use(node), `table ${name}`, DATATYPE_PARTS);
    const table = declare(catalogue, name, node, parts.get('type'));
    catalogue.datatypes.set(name, table);
    declared.push([table, parts]);
  }
  for (const [name, node] of catalogue.having('per')) {
    const parts = entriesOf(catalogue.use(node), `table ${name}`, RESOURCE_PARTS);
    const table = declareResource(catalogue, name, node);
    catalogue.resources.set(name, table);
    declared.push([table, parts]);
  }
  const set = lazily ? setLazily : setNow;
  for (const [table, parts] of declared) {
    const { shape } = table;
    const compiled = once(() => compileShape(catalogue, shape.type, parts, table.reads[0]));
    for (const name of ['rows', 'required', 'needs', 'fills'] as const) {
      set(shape, name, () => compiled()[name]);
    }
    if ('merge' in table) set(table, 'merge', () => mergeRulesOf(shape, table.per));
  }
  for (const [table] of declared) set(table, 'pure', () => isPure(table, []));
}

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

function setNow<T, K extends keyof T>(holder: T, name: K, make: () => T[K]): void {
  holder[name] = make();
}

function setLazily<T, K extends keyof T>(holder: T, name: K, make: () => T[K]): void {
  Object.defineProperty(holder, name, { get: once(make) });
}

function declare(catalogue: Catalogue, name: string, node: Node, typeNode?: Node): DatatypeTable {
  const { model } = catalogue;
  const parts = entriesOf(node, name);
  const typeName = typeNode === undefined ? name : textOf(typeNode, 'a type');
  const type = parts.has('per') ? model.resource(typeName) : model.type(typeName);
  if (type === undefined) {
    const hint = suggest(typeName, model.typeNames());
    fail(typeNode ?? node, `${model.name} has no ${quote(typeName)}${hint}`);
  }
  const reads = textsOf(parts.get('reads'), 'reads');
  return {
    name,
    origin: { file: node.file, line: node.line },
    reads,
    when: conditionOf(parts.get('when'), reads[0]),
    shape: { type, rows: [], required: [], needs: [], fills: [] },
    pure: false,
  };
}

function declareResource(catalogue: Catalogue, name: string, node: Node): ResourceTable {
  const parts = entriesOf(node, name);
  const table = declare(catalogue, name, node, parts.get('resource'));
  const [reads] = table.reads;
  const [within, universal] = [parts.get('within'), parts.get('universal')];
  const per = perOf(parts.get('per') ?? node);
  if ((per === 'value') !== (reads !== undefined)) {
    fail(node, `table ${name}: "per: value" and "reads:" go together`);
  }
  return {
    ...table,
    per,
    always: flagOf(parts.get('always'), 'always'),
    id: listOf(parts.get('id')).map((part) => parseSource(part, reads)),
    universal: universal && parseSource(universal, reads),
    within: within ? oneOf(within, 'within', ['order', 'patient', 'facility']) : 'order',
    merge: mergeRulesOf(table.shape, per),
  };
}

function perOf(node: Node): string {
  const per = textOf(node, 'per');
  const isSegment = /^Z\w\w$/.test(per) || fieldCountOf(per) !== undefined;
  return isSegment ? per : oneOf(node, '"per", if not a segment,', [...PARTS, 'value', 'link']);
}

/** Whether a row of an order's own resources lists what was done for it, or its filler numbers. */
function growsWithResults({ producer }: Row, per: string): boolean {
  if (producer.kind === 'follow')
    return per === 'response' && producer.tables.some((each) => each.per === 'report');
  const isOfOrder = ['order', 'response', 'test'].includes(per);
  return (
    isOfOrder &&
    producer.kind === 'read' &&
    producer.source.some(({ paths }) => paths.some(({ path }) => path.text === 'ORC-3'))
  );
}

/** How a later message's version of the resource is merged with the stored one. */
function mergeRulesOf({ rows }: Shape, per: string): MergeRules {
  const paths = (some: readonly Row[]): string[] => [...new Set(some.map(pathOf))];
  const rivals = [...new Set(rows.map((row) => row.slot))]
    .filter((slot) => slot >= 0)
    .map((slot) => paths(rows.filter((row) => row.slot === slot)));
  const nested = rows.flatMap((row) =>
    row.within.map((_, n) => row.within.slice(0, n + 1).join('.')),
  );
  return {
    grow: paths(rows.filter((row) => row.merge === 'grow')),
    bounded: paths(rows.filter((row) => growsWithResults(row, per))),
    keep: paths(rows.filter((row) => row.merge === 'keep')),
    tied: paths(rows.filter((row) => row.clear !== undefined)),
    nested: [...new Set(nested)],
    choices: rivals.filter((names) => names.length > 1),
  };
}

/**
 * Whether a table reads nothing but the value that it is given, so that its results can be reused.
 */
function isPure(table: DatatypeTable, seen: readonly DatatypeTable[]): boolean {
  if (seen.includes(table)) fail(table.origin, `table ${table.name} is made of itself`);
  const local = (path: Path): boolean =>
    path.kind === 'part' || ['$system', '$authority'].includes(path.text);
  const holds = (condition: Condition = []): boolean =>
    condition.flat().every((clause) => local(clause.path));
  const pureRow = ({ when, under, each = [], producer }: Row): boolean => {
    if (!holds(when) || under || !each.every(local) || producer.kind === 'follow') return false;
    if (producer.kind === 'elements') return producer.shape.rows.every(pureRow);
    if (producer.kind === 'constant') return true;
    return producer.source
      .flatMap((alternative) => alternative.paths)
      .every(({ path, reader }) => {
        if (reader.kind === 'datatype' && !isPure(reader.table, [...seen, table])) return false;
        return local(path) && reader.kind !== 'link';
      });
  };
  return holds(table.when) && table.shape.rows.every(pureRow);
}
