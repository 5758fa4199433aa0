/** Compiles the part of a row that says where its values come from. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { ElementInfo } from '../../fhir/model.js';
import { isPrimitiveName, PRIMITIVE_NAMES } from '../from-v2/primitives.js';
import type { Input, Path, ReadProducer, Reader, ResourceTable, Source } from '../plan.js';
import type { Catalogue } from './catalogue.js';
import { fail, listOf, textOf, type Entries, type Node } from './node.js';
import { parseSource } from './syntax.js';

/** A row as written, with what is needed to compile it. */
export interface RowText {
  readonly catalogue: Catalogue;
  readonly node: Node;
  readonly settings: Entries;
  /** The element that takes the value. */
  readonly leaf: ElementInfo;
  readonly reads: string | undefined;
}

/** Compiles a row that has `from`. */
export function readProducer(row: RowText, from: Node): ReadProducer {
  const { settings } = row;
  const inputs = (node: Node): Source<Input> =>
    parseSource(node, row.reads).map(({ paths, all }) => ({
      paths: paths.map((path) => ({ path, reader: readerFor(row, path) })),
      all,
    }));
  const [join, system, back] = ['join', 'system', 'back'].map((name) => settings.get(name));
  const source = inputs(from);
  return {
    kind: 'read',
    source,
    join: join && textOf(join, 'join'),
    system: system === undefined ? '' : textOf(system, 'system'),
    back: back === undefined || back.value === 'no' ? source : inputs(back),
  };
}

/** The tables that a row's `link` names, checked against what its element may refer to. */
export function linkedTables({ catalogue, settings, leaf }: RowText): ResourceTable[] {
  return listOf(settings.get('link')).map((reference) => {
    const name = catalogue.nameIn(reference);
    const table = catalogue.resources.get(name);
    if (table === undefined) {
      const hint = suggest(name, catalogue.resources.keys());
      fail(reference, `there is no resource table ${quote(name)}${hint}`);
    }
    if (!leaf.type.endsWith('Reference')) {
      fail(reference, `${leaf.name} is a ${leaf.type}, so it cannot link`);
    }
    const { targets } = leaf;
    const type = table.shape.type.name;
    if (targets !== undefined && !targets.includes(type) && !targets.includes('Resource')) {
      fail(reference, `${leaf.name} can link to ${targets.join(', ')}, and not to a ${type}`);
    }
    return table;
  });
}

/** Chooses how to convert one path: by the row's `table`, `link` or `as`, else by the two types. */
function readerFor(row: RowText, path: Path): Reader {
  const { catalogue, settings, leaf, node } = row;
  const codes = settings.get('table');
  if (codes !== undefined) return { kind: 'codes', codes: catalogue.codes(codes, leaf) };
  if (settings.has('link')) return { kind: 'link', table: linkFor(row, path) };

  const as = settings.get('as');
  const name = as && catalogue.nameIn(as);
  if (catalogue.constants.typeOf(leaf, node).kind === 'primitive') {
    const primitive = name ?? leaf.type;
    if (isPrimitiveName(primitive)) return { kind: 'primitive', name: primitive, leaf };
    const hint = suggest(primitive, PRIMITIVE_NAMES);
    fail(node, `${leaf.name} is a ${leaf.type}, and cannot be read as ${quote(primitive)}${hint}`);
  }

  // Age and Duration are a Quantity with further constraints, so a Quantity's table fits them.
  const fitting = [...catalogue.datatypes.values()].filter(({ shape: { type } }) => {
    const isQuantity = leaf.type !== type.name && type.name === 'Quantity';
    const elements = catalogue.constants.typeOf(leaf, node).elements;
    return isQuantity ? elements.has('value') && elements.has('code') : type.name === leaf.type;
  });
  const table =
    name === undefined
      ? fitting.find((each) => each.reads.includes(path.type))
      : fitting.find((each) => each.name === name);
  if (table !== undefined) return { kind: 'datatype', table };
  const names = fitting.map((each) => each.name);
  const remedy =
    names.length > 0 ? `add "as:" with one of ${names.join(', ')}` : 'set its elements';
  const what = name === undefined ? `${path.text} (${path.type || 'any type'})` : quote(name);
  return fail(node, `no table makes a ${leaf.type} from ${what}: ${remedy}`);
}

function linkFor(row: RowText, path: Path): ResourceTable {
  const tables = linkedTables(row);
  const table = tables.find((each) => each.reads.includes(path.type));
  const fallback = path.type === '' || !path.composite ? tables[0] : undefined;
  const chosen = table ?? fallback;
  if (chosen?.per === 'value') return chosen;
  const names = tables.map((each) => each.name).join(' or ');
  return fail(row.node, `${path.text} is a ${path.type}, which ${names} does not read`);
}
