/** Finds, in the tables, the fields whose being unread loses nothing. */
import type { Path, CompiledTables, Shape, Source } from '../plan.js';

/** The fields that `explain` leaves out of its list of unread ones. */
export interface Redundancy {
  /** For `OBR-16`, the fields that one row reads in its place, and itself: `ORC-12`, `OBR-16`. */
  readonly twins: ReadonlyMap<string, ReadonlySet<string>>;
  /** Fields that pick a segment out, as PRT-4 does in `PRT(4=OP)-5`. */
  readonly selectors: ReadonlySet<string>;
  /** Components that the way back works out from another, such as `HD.3`. */
  readonly derived: ReadonlySet<string>;
}

const known = new WeakMap<CompiledTables, Redundancy>();

/** Works out the redundant fields once for each set of tables. */
export function redundancyOf(plan: CompiledTables): Redundancy {
  const redundancy = known.get(plan) ?? findRedundancy(plan);
  known.set(plan, redundancy);
  return redundancy;
}

function findRedundancy({ resources, datatypes, facts }: CompiledTables): Redundancy {
  const lists = [
    ...[...resources, ...datatypes].flatMap(({ shape }) => pathListsOf(shape)),
    ...Object.values(facts).map(({ source }) => pathsOf(source)),
  ];
  const twins = new Map<string, Set<string>>();
  const selectors = new Set<string>();
  for (const list of lists) {
    const paths = list.filter(({ kind }) => kind === 'field');
    const names = paths.map(({ name, field }) => `${name}-${field}`);
    for (const name of names) twins.set(name, new Set([...(twins.get(name) ?? []), ...names]));
    for (const { name, filterField } of paths) {
      if (filterField > 0) selectors.add(`${name}-${filterField}`);
    }
  }
  const fills = datatypes.flatMap(({ shape }) => shape.fills);
  const derived = fills.filter(({ value }) => typeof value !== 'string');
  return { twins, selectors, derived: new Set(derived.map(({ path }) => path.text)) };
}

function pathListsOf({ rows }: Shape): Path[][] {
  return rows.flatMap(({ producer }) => {
    if (producer.kind === 'elements') return pathListsOf(producer.shape);
    return producer.kind === 'read' ? [pathsOf(producer.source).map(({ path }) => path)] : [];
  });
}

function pathsOf<P>(source: Source<P>): P[] {
  return source.flatMap(({ paths }) => paths);
}
